/* The rephase command: finds the subcommand, parses its flags, runs it and prints its error.
 *
 * Each subcommand is a row of the table below and a function in commands/. Those stand on options/
 * (the command line), batch/ (many files through the solver), clip/ (one input, whole or in blocks)
 * and compare/, and all of them on tools/io for files and on the library's public interface. */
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

/* The flags of a command that reads spectrograms. */
#define READING_FLAGS "stft|layout|input|picture"

typedef struct command {
    const char *name;
    const char *usage;   /* what follows the name in the help's first line */
    const char *summary; /* one line, for the list of commands */
    const char *details; /* the help's text and examples */
    int (*run)(const arguments *args);
    /* The flags that it takes besides the group "every", in the order of its help. This is a
     * selection, as in options/flags.h. If it names "output", -o is required. */
    const char *flags;
    const char *list_flags;         /* those among them that take several values; or NULL */
    int fewest_inputs, most_inputs; /* the fewest is 0 where --files-from may give them all */
} command;

static const command commands[] = {
    {.name = "invert",
     .usage = "IN... -o OUT",
     .summary = "turn spectrograms into audio",
     .details =
         "Reads .npy, .npz, .pt, .safetensors, HDF5, .mat, PNG, JPEG and text matrices, folders\n"
         "of them, or - for standard input. The defaults are librosa.stft's. -o X.npy writes the\n"
         "complex spectrogram instead of audio.\n\n"
         "  rephase invert speech.npy -o speech.wav --sample-rate 16000\n"
         "  rephase invert mels/ -o audio/ --preset hifigan --resume\n"
         "  rephase invert unknown.pt -o s.wav --identify\n"
         "  rephase invert plot.png -o s.wav --duration 4 --sample-rate 16000\n"
         "  rephase invert s.npy -o s.wav --method fgl --iterations 100\n"
         "  rephase invert sources.npy -o stems/ --mixture song.wav\n"
         "  rephase invert holes.npz -o whole.wav --missing holes-mask.npy\n"
         "  model | rephase invert - -o - --stream --n-fft 1024 --lookahead 3 | aplay -f S16_LE -r "
         "22050\n",
     .run = run_invert,
     .flags = "output|" READING_FLAGS
              "|values|identify|solver|link|mask|mixture|machine|sound|batch|join|files|stream|"
              "restore",
     .fewest_inputs = 0,
     .most_inputs = INT_MAX},
    {.name = "analyze",
     .usage = "IN... -o OUT.npy|OUT.npz|OUT.png",
     .summary = "turn audio into spectrograms",
     .details =
         "A .npz or .png also holds the settings, so that `rephase invert` needs no flags.\n\n"
         "  rephase analyze speech.wav -o speech.npz\n"
         "  rephase analyze speech.wav -o mel.npy --preset tacotron2\n",
     .run = run_analyze,
     .flags = "output|stft|layout|sample_rate|values|complex|files",
     .fewest_inputs = 0,
     .most_inputs = INT_MAX},
    {.name = "identify",
     .usage = "IN",
     .summary = "find a spectrogram's settings from its values",
     .details = "Give any settings that you know as flags, and it searches for the others. It "
                "takes about\n"
                "a second, and needs a few seconds of sound.\n\n"
                "  rephase identify unknown.npy\n",
     .run = run_identify,
     .flags = "stft|layout|sample_rate|key|values|flip|threads",
     .fewest_inputs = 1,
     .most_inputs = 1},
    {.name = "presets",
     .usage = "",
     .summary = "list the presets, each with the flags that it stands for",
     .details = "  rephase presets\n",
     .run = run_presets,
     .flags = "",
     .fewest_inputs = 0,
     .most_inputs = 0},
    {.name = "measure",
     .usage = "IN.npy [AUDIO]",
     .summary = "measure inconsistency and spectral convergence",
     .details =
         "Inconsistency is how far a complex array is from being the STFT of any signal. With\n"
         "--order it counts only bins that many apart, as Le Roux's truncated criterion does.\n"
         "Spectral convergence is how far the magnitudes of AUDIO are from the array's. Both are "
         "in\n"
         "dB, and lower is better.\n\n"
         "  rephase measure speech.npz rebuilt.wav\n",
     .run = run_measure,
     .flags = READING_FLAGS "|values|order",
     .fewest_inputs = 1,
     .most_inputs = 2},
    {.name = "compare",
     .usage = "IN... [--report OUT.html]",
     .summary = "run backends and methods side by side",
     .details =
         "Takes audio or spectrograms. --backend, --device, --quality, --method and --scheme take\n"
         "lists; by default it tries the CPU and every OpenCL device. Exit status 1 means that a\n"
         "device failed, or disagreed with the CPU.\n\n"
         "  rephase compare speech.wav --report speech.html\n"
         "  rephase compare s.npy --backend cpu --method lws,fgl --scheme multicolor,sequential\n",
     .run = run_compare,
     .flags = READING_FLAGS "|values|solver|machine|compare",
     .list_flags = "quality|method|scheme|backend|device",
     .fewest_inputs = 1,
     .most_inputs = INT_MAX},
    {.name = "stretch",
     .usage = "IN -o OUT --speed F",
     .summary = "change the speed of audio, its pitch, or both",
     .details =
         "By default it uses several STFTs, whose sizes follow from the sample rate. If an STFT\n"
         "option such as --n-fft is given, it uses that one STFT alone.\n\n"
         "  rephase stretch talk.wav -o slow.wav --speed 0.7\n"
         "  rephase stretch song.wav -o low.wav --pitch -3 --formants keep\n"
         "  rephase stretch - -o - --stream --speed 1.5 --channels 2 < in.f32 > out.s16\n",
     .run = run_stretch,
     .flags = "output|speed|pitch|formants|stft|sample_rate|solver|machine|sound|stream|channels",
     .fewest_inputs = 1,
     .most_inputs = 1},
    {.name = "conceal",
     .usage = "IN -o OUT.npz",
     .summary = "hide audio under noise that only the right window cancels",
     .details = "The noise, called the jammer, vanishes in the inverse STFT with the window that "
                "made it.\n"
                "That window is the key. It comes from --key-seed or --window, and is not stored.\n"
                "This is NOT secure encryption: the window can be recovered from the file.\n\n"
                "  rephase conceal secret.wav -o noise.npz --key-seed 1234\n",
     .run = run_conceal,
     .flags = "output|stft|layout|key_seed|gain|root|seed",
     .fewest_inputs = 1,
     .most_inputs = 1},
    {.name = "reveal",
     .usage = "IN.npz -o OUT",
     .summary = "invert a complex spectrogram with a given window",
     .details =
         "This undoes `rephase conceal`, which is NOT secure encryption. A wrong key gives loud\n"
         "noise.\n\n"
         "  rephase reveal noise.npz -o secret.wav --key-seed 1234\n",
     .run = run_reveal,
     .flags = "output|" READING_FLAGS "|sound|key_seed",
     .fewest_inputs = 1,
     .most_inputs = 1},
    {.name = "silence",
     .usage = "IN -o OUT",
     .summary = "find a phase that makes the magnitudes sound like nothing",
     .details =
         "IN is audio or a spectrogram. OUT is the complex array (.npy, .npz), or its audio.\n"
         "It works best with the sine window at 75% overlap.\n\n"
         "  rephase silence speech.wav -o silent.npz --window sine\n",
     .run = run_silence,
     .flags = "output|" READING_FLAGS "|sound|sweeps|iterations",
     .fewest_inputs = 1,
     .most_inputs = 1},
    {.name = "transfer",
     .usage = "A B -o OUT --lambda L",
     .summary = "make the magnitudes of A sound like B",
     .details = "A is audio or a spectrogram, and B is audio, cut or padded to A's length. OUT is "
                "audio, or\n"
                "the complex array (.npy, .npz).\n\n"
                "  rephase transfer speech.wav music.wav -o out.wav --lambda 0.01 --window sine "
                "--normalize\n",
     .run = run_transfer,
     .flags = "output|lambda|" READING_FLAGS "|sound|sweeps|iterations",
     .fewest_inputs = 2,
     .most_inputs = 2},
    {.name = "window",
     .usage = "-o OUT.npy",
     .summary = "design the window that suits a small stencil best",
     .details =
         "The window keeps as much as it can of each bin's influence within --order bins (default\n"
         "2). It is symmetric, and its own synthesis window. Pass the file to --window. With\n"
         "--key-seed it writes the random window that `rephase conceal` makes from that seed.\n\n"
         "  rephase window -o best.npy --n-fft 512 --hop 256 --order 2\n",
     .run = run_window,
     .flags = "output|stft|order|key_seed",
     .fewest_inputs = 0,
     .most_inputs = 0},
    {.name = "devices",
     .usage = "",
     .summary = "list the OpenCL devices and the CPU's instruction set",
     .details = "  rephase devices\n",
     .run = run_devices,
     .flags = "",
     .fewest_inputs = 0,
     .most_inputs = 0},
};

/* tests/released/surface.py reads the commands' names from this layout. */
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

static void print_help(const command *c) {
    printf("usage: rephase %s %s [OPTIONS]\n\n", c->name, c->usage);
    printf("rephase %s: %s.\n%s\n", c->name, c->summary, c->details);
    printf("options (the first choice is the default):\n");
    print_flags(c->flags);
    print_flags("every");
}

/* The checks that all commands share. */
static bool check_arguments(const command *c, const arguments *args) {
    const char *output = text_of(args, "output");
    if (args->input_count < c->fewest_inputs || args->input_count > c->most_inputs)
        return MISUSE("too %s inputs: the usage is `rephase %s %s`",
                      args->input_count < c->fewest_inputs ? "few" : "many", c->name, c->usage);
    if (find_word(c->flags, "output") >= 0 && !output)
        return MISUSE("no output is given: add -o OUT");
    if (given(args, "json") && output && strcmp(output, "-") == 0)
        return MISUSE("--json and -o - cannot share standard output");
    return check_not_an_input(args, output) && check_not_an_input(args, text_of(args, "report"));
}

/* Prints this thread's error, and returns its exit status. With --json a failure is also printed as
 * an object, but wrong usage leaves standard output empty. */
static int report_error(const command *c, const arguments *args) {
    const int status = error_status();
    say("%s", error_text());
    if (status == EXIT_USAGE) {
        say("see `rephase %s --help`", c->name);
    } else if (given(args, "json")) {
        cJSON *root = need(cJSON_CreateObject());
        json_text(root, "error", error_text());
        json_print(root, "\n");
    }
    return status;
}

/* Runs a command on the words that follow its name, and returns the exit status. */
static int run_command(const command *c, int argc, char **argv) {
    arguments args;
    char *accepted = format_text("every|%s", c->flags);
    int status = FAILED_WITH_ERROR;
    if (arguments_parse(&args, accepted, c->list_flags ? c->list_flags : "", argc, argv)) {
        if (given(&args, "help")) {
            print_help(c);
            status = EXIT_DONE;
        } else if (check_arguments(c, &args) && arguments_load_arrays(&args)) {
            status = c->run(&args);
        }
    }
    if (status == FAILED_WITH_ERROR)
        status = report_error(c, &args);
    arguments_free(&args);
    free(accepted);
    return status;
}

/* Returns NULL, with a message printed, if there is no such command. */
static const command *find_command(const char *name) {
    for (int i = 0; i < COUNT(commands); i++)
        if (strcmp(name, commands[i].name) == 0)
            return &commands[i];
    say("unknown command '%s': see `rephase --help`", name);
    return NULL;
}

/* `rephase help COMMAND`, or for NULL `rephase help`. Returns the exit status. */
static int run_help(const char *name) {
    if (!name) {
        print_overview(stdout);
        return EXIT_DONE;
    }
    const command *c = find_command(name);
    if (!c)
        return EXIT_USAGE;
    print_help(c);
    return EXIT_DONE;
}

static int dispatch(int argc, char **argv) {
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("rephase %s\n", rephase_version());
        return EXIT_DONE;
    }
    if (find_word("--help|-h|help", argv[1]) >= 0)
        return run_help(argc > 2 ? argv[2] : NULL);
    const command *c = find_command(argv[1]);
    return c ? run_command(c, argc - 2, argv + 2) : EXIT_USAGE;
}

/* Settings of the whole process, which a library must leave to its program. */
static void prepare_process(void) {
    /* Passing the limit on a file's size then fails the write, as a full disk does. */
    signal(SIGXFSZ, SIG_IGN);

    /* Each thread of a batch may have a few files open, which adds up on many cores. */
    struct rlimit open_files;
    if (getrlimit(RLIMIT_NOFILE, &open_files) == 0) {
        open_files.rlim_cur = open_files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &open_files);
    }

#ifdef __GLIBC__
    /* Keeps freed buffers in the heap, so that one file's serve the next without page faults. */
    mallopt(M_MMAP_THRESHOLD, 8 << 20);
    mallopt(M_TRIM_THRESHOLD, 32 << 20);
#endif
}

int main(int argc, char **argv) {
    prepare_process();
    const int status = dispatch(argc, argv);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    say("cannot write to standard output: %s", strerror(errno));
    return EXIT_FAILED;
}
