/* The rephase command: finds the subcommand, parses its options and runs it. */
#include "base/json.h"
#include "batch/plan.h"
#include "commands/commands.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <sys/resource.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#define READS "stft|layout|input"

static const struct command {
    const char *name, *usage, *summary, *details;
    int (*run)(const arguments *args);
    const char *flags; /* a selection, as in flags.h */
    int fewest_inputs, most_inputs;
} commands[] = {
    {"invert", "IN... -o OUT", "turn spectrograms into audio",
     "Reads .npy, .npz, .pt, .safetensors, HDF5, .mat, PNG, JPEG and text matrices, folders of "
     "them,\n"
     "or - for standard input. The defaults are librosa.stft's. -o X.npy writes the complex\n"
     "spectrogram instead of audio.\n\n"
     "  rephase invert speech.npy -o speech.wav --sample-rate 16000\n"
     "  rephase invert mels/ -o audio/ --preset hifigan --resume\n"
     "  rephase invert unknown.pt -o s.wav --identify\n"
     "  rephase invert s.npy -o s.wav --method fgl --iterations 100\n"
     "  rephase invert sources.npy -o stems/ --mixture song.wav\n"
     "  rephase invert holes.npz -o whole.wav --missing holes-mask.npy\n"
     "  model | rephase invert - -o - --stream --n-fft 1024 --lookahead 3 | aplay -f S16_LE -r "
     "22050\n",
     run_invert,
     "output|" READS
     "|values|identify|solver|link|mask|mixture|machine|sound|batch|files|stream|restore",
     0, INT_MAX},
    {"analyze", "IN... -o OUT.npy|OUT.npz|OUT.png", "turn audio into spectrograms",
     "A .npz or .png also holds the settings, so that `rephase invert` needs no flags.\n\n"
     "  rephase analyze speech.wav -o speech.npz\n"
     "  rephase analyze speech.wav -o mel.npy --preset tacotron2\n",
     run_analyze, "output|stft|layout|sample_rate|values|complex|files", 0, INT_MAX},
    {"identify", "IN", "find a spectrogram's settings from its values",
     "Flags give what is known. It takes about a second, and needs a few seconds of sound.\n\n"
     "  rephase identify unknown.npy\n",
     run_identify, "stft|layout|sample_rate|key|values|threads", 1, 1},
    {"presets", "", "list the presets, each with the flags that it stands for",
     "  rephase presets\n", run_presets, "", 0, 0},
    {"measure", "IN.npy [AUDIO]", "measure inconsistency and spectral convergence",
     "A complex array has an inconsistency; with --order it is the papers' truncated one. Audio\n"
     "has a spectral convergence against the array's magnitudes. Lower is better.\n\n"
     "  rephase measure speech.npz rebuilt.wav\n",
     run_measure, READS "|values|order", 1, 2},
    {"compare", "IN... [--report OUT.html]", "run backends and methods side by side",
     "Takes audio or spectrograms. --backend, --device, --quality, --method and --scheme take\n"
     "lists; by default it tries the CPU and every OpenCL device. Exit status 1 means that a\n"
     "device failed, or disagreed with the CPU.\n\n"
     "  rephase compare speech.wav --report speech.html\n"
     "  rephase compare s.npy --backend cpu --method lws,fgl --scheme multicolor,sequential\n",
     run_compare, READS "|values|solver|machine|compare", 1, INT_MAX},
    {"stretch", "IN -o OUT --speed F", "change the speed of audio, its pitch, or both",
     "The sizes follow from the sample rate. With any STFT option, that one STFT is used.\n\n"
     "  rephase stretch talk.wav -o slow.wav --speed 0.7\n"
     "  rephase stretch song.wav -o low.wav --pitch -3 --formants keep\n"
     "  rephase stretch - -o - --stream --speed 1.5 --channels 2 < in.f32 > out.s16\n",
     run_stretch,
     "output|speed|pitch|formants|stft|sample_rate|solver|machine|sound|stream|channels", 1, 1},
    {"conceal", "IN -o OUT.npz", "hide audio under a jammer that only its window cancels",
     "This is NOT secure encryption: the window can be recovered from the file. The key is\n"
     "--key-seed or --window, and is not stored.\n\n"
     "  rephase conceal secret.wav -o noise.npz --key-seed 1234\n",
     run_conceal, "output|stft|layout|key_seed|gain|root|seed", 1, 1},
    {"reveal", "IN.npz -o OUT", "invert a complex spectrogram with a given window",
     "This undoes `rephase conceal`, which is NOT secure encryption. A wrong key gives loud\n"
     "noise.\n\n"
     "  rephase reveal noise.npz -o secret.wav --key-seed 1234\n",
     run_reveal, "output|" READS "|sound|key_seed", 1, 1},
    {"silence", "IN -o OUT", "find a phase that makes the magnitudes sound like nothing",
     "IN is audio or a spectrogram. OUT is the complex array (.npy, .npz), or what it sounds "
     "like.\n"
     "It works best with the sine window at 75% overlap.\n\n"
     "  rephase silence speech.wav -o silent.npz --window sine\n",
     run_silence, "output|" READS "|sound|sweeps|iterations", 1, 1},
    {"transfer", "A B -o OUT --lambda L", "make the magnitudes of A sound like B",
     "A is audio or a spectrogram, and B is audio, cut or padded to A's length. OUT is audio, or\n"
     "the complex array (.npy, .npz).\n\n"
     "  rephase transfer speech.wav music.wav -o out.wav --lambda 0.01 --window sine --normalize\n",
     run_transfer, "output|lambda|" READS "|sound|sweeps|iterations", 2, 2},
    {"window", "-o OUT.npy", "design the window that suits a small stencil best",
     "It is symmetric and its own synthesis window; pass the file to --window. --order is 2 by\n"
     "default. With --key-seed it writes that key instead.\n\n"
     "  rephase window -o best.npy --n-fft 512 --hop 256 --order 2\n",
     run_window, "output|stft|order|key_seed", 0, 0},
    {"devices", "", "list the OpenCL devices and the CPU's instruction set", "  rephase devices\n",
     run_devices, "", 0, 0},
};

static void print_overview(FILE *to) {
    fprintf(to, "rephase turns magnitude and mel spectrograms back into sound.\n\n"
                "usage: rephase COMMAND [ARGUMENTS]\n\n");
    for (int i = 0; i < COUNT(commands); i++)
        fprintf(to, "  %-9s %s\n", commands[i].name, commands[i].summary);
    fprintf(to,
            "\nexamples:\n"
            "  rephase analyze speech.wav -o speech.npz\n"
            "  rephase invert speech.npz -o rebuilt.wav\n"
            "  rephase measure speech.npz rebuilt.wav\n\n"
            "`rephase COMMAND --help` lists a command's options; --version gives the version.\n"
            "Exit status: 0 done, 1 an input or a run failed, 2 wrong usage, 130 interrupted.\n");
}

static int print_help(const struct command *c) {
    printf(
        "usage: rephase %s %s [OPTIONS]\n\nrephase %s: %s.\n%s\noptions (the first choice is the "
        "default):\n",
        c->name, c->usage, c->name, c->summary, c->details);
    print_flags(c->flags);
    print_flags("every");
    return EXIT_DONE;
}

static bool check_arguments(const struct command *c, const arguments *args) {
    if (args->input_count < c->fewest_inputs || args->input_count > c->most_inputs)
        return MISUSE("too %s inputs: the usage is `rephase %s %s`",
                      args->input_count < c->fewest_inputs ? "few" : "many", c->name, c->usage);
    if (find_word(c->flags, "output") >= 0 && !given(args, "output"))
        return MISUSE("no output is given: add -o OUT");
    if (given(args, "json") && given(args, "output") && strcmp(text_of(args, "output"), "-") == 0)
        return MISUSE("--json and -o - cannot share standard output");
    return check_not_an_input(args, text_of(args, "output")) &&
           check_not_an_input(args, text_of(args, "report"));
}

static int run_command(const struct command *c, int argc, char **argv) {
    arguments args;
    char *accepted = format_text("every|%s", c->flags);
    int status = FAILED_WITH_ERROR;
    if (arguments_parse(&args, accepted, c->run == run_compare ? COMPARED : "", argc, argv)) {
        if (given(&args, "help"))
            status = print_help(c);
        else if (check_arguments(c, &args) && arguments_load_arrays(&args))
            status = c->run(&args);
    }
    if (status == FAILED_WITH_ERROR) {
        status = error_status();
        say("%s", error_text());
        if (status == EXIT_USAGE)
            say("see `rephase %s --help`", c->name);
        if (status != EXIT_USAGE && given(&args, "json")) {
            cJSON *root = need(cJSON_CreateObject());
            json_text(root, "error", error_text());
            json_print(root, "\n");
        }
    }
    arguments_free(&args);
    free(accepted);
    return status;
}

static int dispatch(int argc, char **argv) {
    const bool help = argc > 1 && find_word("--help|-h|help", argv[1]) >= 0;
    if (argc > 1 && strcmp(argv[1], "--version") == 0) {
        printf("rephase %s\n", rephase_version());
        return EXIT_DONE;
    }
    if (argc < 2 + help) {
        print_overview(help ? stdout : stderr);
        return help ? EXIT_DONE : EXIT_USAGE;
    }
    for (const struct command *c = commands; c < commands + COUNT(commands); c++)
        if (strcmp(argv[1 + help], c->name) == 0)
            return help ? print_help(c) : run_command(c, argc - 2, argv + 2);
    say("unknown command '%s': see `rephase --help`", argv[1 + help]);
    return EXIT_USAGE;
}

int main(int argc, char **argv) {
    signal(SIGXFSZ, SIG_IGN); /* a file size limit is then an error like a full disk */
    struct rlimit files;      /* each core may have a few long files open */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
#ifdef __GLIBC__
    /* One file's buffers serve the next, without new page faults. */
    mallopt(M_MMAP_THRESHOLD, 8 << 20);
    mallopt(M_TRIM_THRESHOLD, 32 << 20);
#endif
    const int status = dispatch(argc, argv);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    say("cannot write to standard output: %s", strerror(errno));
    return EXIT_FAILED;
}
