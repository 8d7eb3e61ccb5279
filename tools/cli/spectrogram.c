#include "spectrogram.h"

enum { MAX_ITEMS = 10000000, READ_FRAMES = 256 };

static void insert_axis(array *a, int at) {
    for (int axis = a->rank++; axis > at; axis--) {
        a->shape[axis] = a->shape[axis - 1];
        a->strides[axis] = a->strides[axis - 1];
    }
    a->shape[at] = 1;
    a->strides[at] = a->item_size;
}

/* Brings an array to items, channels and a matrix. */
static bool set_rank(array *a, bool batch, bool frames_first, int *rank) {
    if (!strchr("biufc", a->kind))
        return FAIL("holds text, not numbers");
    if (a->rank < 1 + 2 * batch || array_count(a) == 0)
        return FAIL("has the shape %s, which holds no %sspectrogram", array_shape_text(a),
                    batch ? "--batch of any " : "");
    if (a->rank == 1)
        insert_axis(a, !frames_first);
    *rank = MIN(a->rank - batch, 3);
    while (a->rank > 3 + batch && a->shape[batch] == 1) {
        a->rank--;
        memmove(a->shape + batch, a->shape + batch + 1, (a->rank - batch) * sizeof *a->shape);
        memmove(a->strides + batch, a->strides + batch + 1, (a->rank - batch) * sizeof *a->strides);
    }
    if (a->rank > 3 + batch)
        return FAIL("has the shape %s: the limit is (channels, bins, frames), after an axis of "
                    "items with --batch",
                    array_shape_text(a));
    while (a->rank < 4)
        insert_axis(a, batch);
    return true;
}

static bool looks_like_bins(int64_t count) {
    return count > 16 && ((count - 1) & (count - 2)) == 0;
}

static bool find_layout(const array *a, convention *c) {
    const int64_t first = a->shape[2];
    const int64_t second = a->shape[3];
    const int expected = c->mel ? c->encoding.n_mels : c->geometry.n_fft ? convention_bins(c) : 0;
    if (expected) {
        if (!c->layout_given && (first == expected) != (second == expected))
            c->frames_first = second == expected;
        if ((c->frames_first ? second : first) == expected)
            return true;
        if (c->mel)
            return FAIL("is %lld by %lld, which does not fit %d mel bands: check --n-mels, "
                        "--preset and --layout",
                        (long long)first, (long long)second, expected);
        return FAIL("is %lld by %lld, and --n-fft %d needs %d bins: check it and --layout, or for "
                    "mel bands give --mel or --preset",
                    (long long)first, (long long)second, c->geometry.n_fft, expected);
    }
    const int64_t rows = c->frames_first ? second : first;
    const bool turned = !c->layout_given && !looks_like_bins(first) && looks_like_bins(second);
    if (!c->mel && (rows == 80 || rows == 100 || rows == 128))
        return FAIL("has %lld rows, which look like mel bands: give --mel or --preset; for linear "
                    "bins give %s--n-fft",
                    (long long)rows, turned ? "--layout frames-bins or " : "");
    if (!c->mel && turned)
        return FAIL("is %lld by %lld, which looks like (frames, bins): say which with --layout",
                    (long long)first, (long long)second);
    const int most = c->mel ? REPHASE_MAX_MEL_BANDS : REPHASE_MAX_N_FFT / 2 + 1;
    if (rows < 2 - c->mel || rows > most)
        return FAIL("has %lld rows, past the limits of 2 to %d: check --layout", (long long)rows,
                    most);
    return true;
}

static bool interpret(const settings *flags, const archive *stored, spectrogram *s) {
    convention *c = &s->convention;
    const array *a = &s->array;
    TRY(convention_create(flags, stored, c));
    TRY(set_rank(&s->array, given(flags, OPT_BATCH), c->frames_first, &s->rank));
    TRY(find_layout(a, c));
    s->items = a->shape[0];
    s->frames = a->shape[c->frames_first ? 2 : 3];
    s->rows = (int)a->shape[c->frames_first ? 3 : 2];
    if (s->frames > REPHASE_MAX_FRAMES || s->items > MAX_ITEMS)
        return FAIL("is past the limits of %d frames and %d items", REPHASE_MAX_FRAMES, MAX_ITEMS);
    if (a->shape[1] > MAX_CHANNELS)
        return FAIL("has %lld channels, past the limit of %d: if they are items, give --batch",
                    (long long)a->shape[1], MAX_CHANNELS);
    s->channels = (int)a->shape[1];
    if (a->kind == 'c' && (c->mel || c->encoding.scale != REPHASE_SCALE_MAGNITUDE))
        return FAIL("is complex, so it is a plain STFT: drop --scale, --mel and --preset");
    s->rate_assumed = !c->encoding.sample_rate;
    if (s->rate_assumed)
        c->encoding.sample_rate = DEFAULT_RATE;
    return convention_complete(c, s->rows);
}

bool spectrogram_open(const char *path, const settings *flags, spectrogram *s) {
    archive *stored = NULL;
    *s = (spectrogram){0};
    const bool opened = array_open(path, flags->of[OPT_KEY].text, &s->array, &stored) &&
                        interpret(flags, stored, s);
    npz_close(stored);
    return opened;
}

void spectrogram_free(spectrogram *s) {
    array_free(&s->array);
    convention_free(&s->convention);
}

static view view_of(const array *a, bool frames_first, int64_t offset) {
    const int frame_axis = a->rank - (frames_first ? 2 : 1);
    const int row_axis = a->rank - (frames_first ? 1 : 2);
    return (view){.array = a,
                  .offset = a->offset + offset,
                  .frames = a->shape[frame_axis],
                  .frame_stride = a->strides[frame_axis],
                  .row_stride = a->strides[row_axis],
                  .rows = (int)MIN(a->shape[row_axis], INT32_MAX)};
}

view spectrogram_view(const spectrogram *s, int64_t item, int channel) {
    return view_of(&s->array, s->convention.frames_first,
                   item * s->array.strides[0] + channel * s->array.strides[1]);
}

bool companion_view(const spectrogram *s, const array *companion, int64_t item, int channel,
                    view *v) {
    const int leading = companion->rank - 2;
    const bool items_only = leading == 1 && s->items > 1 && s->channels == 1;
    bool fits = leading >= 0 && leading <= 2 && strchr("biufc", companion->kind);
    int64_t offset = 0;
    for (int axis = 0; fits && axis < leading; axis++) {
        const bool of_items = items_only || axis < leading - 1;
        if (companion->shape[axis] == (of_items ? s->items : s->channels))
            offset += (of_items ? item : channel) * companion->strides[axis];
        else
            fits = companion->shape[axis] == 1;
    }
    if (fits)
        *v = view_of(companion, s->convention.frames_first, offset);
    if (fits && v->frames == s->frames && v->rows == convention_bins(&s->convention))
        return true;
    return FAIL("has the shape %s, and needs a number for each of %d bins and %lld frames, in the "
                "input's layout",
                array_shape_text(companion), convention_bins(&s->convention), (long long)s->frames);
}

void *spectrogram_read(const spectrogram *s, reading how) {
    const size_t frame_size = s->rows * (how == AS_PHASE ? 2 * sizeof(float) : sizeof(float));
    char *values = allocate(s->channels * s->frames, frame_size);
    for (int channel = 0; values && channel < s->channels; channel++) {
        view v = spectrogram_view(s, 0, channel);
        for (int64_t first = 0; values && first < s->frames; first += READ_FRAMES)
            if (!view_read(&v, how, first, MIN(READ_FRAMES, s->frames - first),
                           values + (channel * s->frames + first) * frame_size)) {
                free(values);
                values = NULL;
            }
        view_free(&v);
    }
    return values;
}

bool check_array_name(const char *path) {
    return find_word(".npy|.npz", extension_of(path)) >= 0 || is_stream(path) ||
           MISUSE("%s: the output must end in .npy or .npz", path);
}

bool spectrogram_write(const char *path, const convention *c, const float *values, bool complex,
                       int channels, int64_t frames) {
    const int64_t rows = convention_rows(c);
    const int64_t shape[] = {channels, c->frames_first ? frames : rows,
                             c->frames_first ? rows : frames};
    const int parts = 1 + complex;
    member members[1 + MAX_STORED];
    float *out = member_create(members, MAIN_MEMBER, complex ? "c8" : "f4", 4 * parts,
                               2 + (channels > 1), shape + (channels == 1));
    TRY(out);
    for (int64_t frame = 0; frame < channels * frames; frame++)
        for (int64_t row = 0; row < rows; row++) {
            const int64_t from = frame * rows + row;
            const int64_t to = (frame / frames * rows + row) * frames + frame % frames;
            for (int part = 0; part < parts; part++)
                out[(c->frames_first ? from : to) * parts + part] = values[from * parts + part];
        }
    const bool archived = find_word(".npz", extension_of(path)) == 0;
    const int count = 1 + (archived ? convention_store(c, members + 1) : 0);
    const bool written = archived ? npz_write(path, members, count)
                                  : write_file(path, members->bytes, members->size);
    for (int i = 0; i < count; i++)
        free(members[i].bytes);
    return written || FAIL_IN(path);
}
