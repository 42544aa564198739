/* What the application needs of the board. Start-up has set up the FPU and the UART before main runs. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

/* Waits for room in the transmitter. `unused` makes it an esoh_bridge_write. */
void board_uart_write(void *unused, uint8_t byte);

/* The most stack used since reset. */
uint32_t board_stack_bytes(void);

#endif
