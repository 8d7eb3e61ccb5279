#include "chunk.h"

rephase_status rp_chunk_create(const rp_setup *setup, int rows, rp_chunk *chunk) {
    const rp_geometry *g = &setup->geometry;
    const rp_record *record = &setup->model.record;
    *chunk = (rp_chunk){
        .capacity = rows,
        .owners = rp_alloc(rows + 1, sizeof(rp_entry *)),
        .values = rp_alloc(rows + 1, setup->codec.rows * sizeof(float)),
        .phase = rp_alloc(rows, 2 * sizeof(float) * g->bins),
        .mask = rp_alloc(rows, g->bins),
        .records = rp_alloc(rows + 1, record->size * sizeof(float)),
        .scratch = rp_alloc(record->pitch + setup->codec.rows, sizeof(float)),
        .audio = rp_alloc(rows, g->hop * sizeof(float)),
        .spectrum = rp_alloc(rows, 2 * sizeof(float) * g->bins),
        .sums = rp_alloc(rows, sizeof(rp_sums)),
    };
    return chunk->owners && chunk->values && chunk->phase && chunk->mask && chunk->records &&
                   chunk->scratch && chunk->audio && chunk->spectrum && chunk->sums
               ? REPHASE_OK
               : RP_NO_MEMORY();
}

void rp_chunk_free(rp_chunk *chunk) {
    rp_free(chunk->owners);
    rp_free(chunk->values);
    rp_free(chunk->phase);
    rp_free(chunk->mask);
    rp_free(chunk->records);
    rp_free(chunk->scratch);
    rp_free(chunk->audio);
    rp_free(chunk->spectrum);
    rp_free(chunk->sums);
}
