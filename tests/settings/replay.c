/* Runs the fuzzer's target on the files named, so that any compiler can check what it has found. */
#include <stdint.h>
#include <stdio.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int main(int argc, char **argv) {
  static uint8_t data[1 << 16];
  int unread = 0;
  for (int i = 1; i < argc; ++i) {
    fprintf(stderr, "%s\n", argv[i]);
    FILE *file = fopen(argv[i], "rb");
    if (file) {
      LLVMFuzzerTestOneInput(data, fread(data, 1, sizeof data, file));
      fclose(file);
    } else {
      ++unread;
    }
  }
  printf("%d passed, %d failed\n", argc - 1 - unread, unread);
  return argc < 2 || unread > 0;
}
