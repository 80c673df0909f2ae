/* The envelope of a serialised state: its header and its checksum. state.py reads and writes the same bytes. */

#include "layer.h"

#define STATE_FORMAT 2
#define STATE_MARK "ccwp-fmu state "
#define NUMBER_DIGITS 16
#define CHECKSUM_DIGITS 8
#define TRAILER_SIZE (sizeof "crc32 \n" - 1 + CHECKSUM_DIGITS)

typedef struct {
    const char *at, *end;
} Reader;

/* The CRC-32 of zlib. */
static uint32_t checksum_of(const char *bytes, size_t size) {
    uint32_t table[256], sum = 0xffffffff;
    for (uint32_t byte = 0; byte < 256; byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++) table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xedb88320 : 0);
    }
    for (size_t i = 0; i < size; i++) sum = sum >> 8 ^ table[(sum ^ (unsigned char)bytes[i]) & 0xff];
    return ~sum;
}

static int read_text(Reader *reader, const char *text) {
    const size_t length = strlen(text);
    if ((size_t)(reader->end - reader->at) < length || memcmp(reader->at, text, length)) return 0;
    reader->at += length;
    return 1;
}

static int read_hexadecimal(Reader *reader, int digits, uint64_t *value) {
    for (*value = 0; digits--; reader->at++) {
        const char digit = reader->at < reader->end ? *reader->at : 0;
        if (digit >= '0' && digit <= '9')
            *value = *value << 4 | (uint64_t)(digit - '0');
        else if (digit >= 'a' && digit <= 'f')
            *value = *value << 4 | (uint64_t)(digit - 'a' + 10);
        else
            return 0;
    }
    return 1;
}

static int read_number(Reader *reader, double *number) {
    uint64_t bits;
    if (!read_hexadecimal(reader, NUMBER_DIGITS, &bits)) return 0;
    memcpy(number, &bits, sizeof bits);
    return 1;
}

static int read_hash(Reader *reader, const char *label, const char **hash) {
    uint64_t ignored;
    if (!read_text(reader, label)) return 0;
    *hash = reader->at;
    return read_hexadecimal(reader, IDENTITY_LENGTH, &ignored) && read_text(reader, "\n");
}

/* Gives -1 if the bytes do not begin as a state does. */
static long read_format(Reader *reader) {
    long format = 0;
    int digits = 0;
    if (!read_text(reader, STATE_MARK)) return -1;
    for (; digits < 9 && reader->at < reader->end && *reader->at >= '0' && *reader->at <= '9'; digits++)
        format = 10 * format + (*reader->at++ - '0');
    return digits && read_text(reader, "\n") ? format : -1;
}

static int refuse_damage(Instance *instance) {
    return refuse(instance, "The saved state is damaged, or is not a state. Give the bytes exactly as they were saved.");
}

static int open_envelope(Instance *instance, const char *bytes, size_t size, Envelope *envelope) {
    Reader reader = {bytes, bytes + size}, trailer = reader;
    uint64_t checksum, phase;
    const long format = read_format(&reader);
    if (format == 0 || format > STATE_FORMAT)
        return refuse(instance,
                      "The saved state has format %ld, and this FMU reads up to %d. "
                      "Build the FMU with the release that saved the state.",
                      format, STATE_FORMAT);
    if (format < 0 || (size_t)(reader.end - reader.at) < TRAILER_SIZE) return refuse_damage(instance);
    trailer.at = reader.end -= TRAILER_SIZE;
    if (!(read_text(&trailer, "crc32 ") && read_hexadecimal(&trailer, CHECKSUM_DIGITS, &checksum) &&
          read_text(&trailer, "\n") && checksum == checksum_of(bytes, size - TRAILER_SIZE)))
        return refuse_damage(instance);
    if (!(read_hash(&reader, "plant ", &envelope->identity) &&
          (format == 1 || read_hash(&reader, "file ", &envelope->origin)) && read_text(&reader, "phase ") &&
          read_hexadecimal(&reader, 1, &phase) && phase <= TERMINATED && read_text(&reader, "\ntime ") &&
          read_number(&reader, &envelope->progress.time) && read_text(&reader, "\n")))
        return refuse_damage(instance);
    envelope->bytes = bytes;
    envelope->size = size;
    envelope->progress.phase = (Phase)phase;
    envelope->lines = reader.at;
    envelope->lines_end = reader.end;
    return 1;
}
