/* rephase devices: lists the CPU's instruction set and the OpenCL devices, with the indices that
 * --device takes. Having no device is not a failure: the reason is listed instead. */
#include "base/json.h"
#include "commands.h"

static void add_device(cJSON *list, int index, const rephase_device *d) {
    cJSON *item = json_append(list);
    json_number(item, "index", index);
    json_text(item, "name", d->name);
    json_text(item, "platform", d->platform);
    json_text(item, "driver", d->driver);
    json_text(item, "type", d->is_gpu ? "gpu" : "cpu");
    json_number(item, "compute_units", d->compute_units);
    json_number(item, "memory_bytes", (double)d->memory);
    need(cJSON_AddBoolToObject(item, "supported", d->is_supported));
}

int run_devices(const arguments *args) {
    const bool json = given(args, "json");
    const char *isa = choice_name("isa", rephase_cpu_isa());
    const int count = rephase_device_count();
    cJSON *root = need(cJSON_CreateObject());
    cJSON *list = need(cJSON_AddArrayToObject(root, "devices"));
    json_text(root, "isa", isa);
    if (!json)
        printf("cpu       %s\n", isa);
    if (count == 0) { /* the thread's error is used only to spell the reason's options as flags */
        set_library_error(REPHASE_ERROR_DEVICE, rephase_last_error());
        json_text(root, "opencl_error", error_text());
        if (!json)
            printf("opencl    none: %s\n", error_text());
    }
    for (int index = 0; index < count; index++) {
        rephase_device d = {.size = sizeof d};
        if (rephase_device_get(index, &d) != REPHASE_OK)
            continue;
        add_device(list, index, &d);
        if (!json)
            printf("opencl %-2d %s (%s, %d compute units, %.1f GB; %s, driver %s)%s\n", index,
                   d.name, d.is_gpu ? "GPU" : "not a GPU", d.compute_units, (double)d.memory / 1e9,
                   d.platform, d.driver,
                   d.is_supported ? "" : ": not used, since it lacks OpenCL 1.2");
    }
    if (json)
        json_print(root, "\n");
    else
        cJSON_Delete(root);
    return EXIT_DONE;
}
