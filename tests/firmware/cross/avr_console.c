/* Gives a C program on an AVR a standard output, and stops the simulator when it returns. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdio.h>

static int put(char letter, FILE *stream) {
    (void)stream;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)letter;
    return 0;
}

static FILE console = FDEV_SETUP_STREAM(put, NULL, _FDEV_SETUP_WRITE);

__attribute__((constructor)) static void open_console(void) {
    UCSR0B = 1 << TXEN0;
    stdout = &console;
}

__attribute__((destructor)) static void stop(void) {
    cli();
    sleep_cpu();
}
