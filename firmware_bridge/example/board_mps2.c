/* Start-up and UART for Arm's MPS2 board with the AN386 image, a Cortex-M4. It has run only in QEMU. */
#include "board.h"

typedef struct {
    volatile uint32_t data, state, control, interrupts, baud_divider;
} cmsdk_uart;

#define UART0 ((cmsdk_uart *)0x40004000)
#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define STACK_PAINT 0xA5C3F00Du

enum { CLOCK_HZ = 25000000, BAUD = 115200 };
enum { UART_TX_FULL = 1, UART_TX_ENABLE = 1, CPACR_FPU_ON = 0xF << 20 };

/* From mps2.ld. */
extern uint32_t stack_start[], stack_end[], data_image[], data_start[], data_end[], bss_start[], bss_end[];

int main(void);
void board_reset(void);

static void halt(void) {
    for (;;) __asm__ volatile("wfi");
}

/* No interrupt is enabled, and every fault escalates to a hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_end, board_reset, halt, halt};

static void paint_stack(void) {
    uint32_t *in_use;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = stack_start; word < in_use; word++) *word = STACK_PAINT;
}

void board_reset(void) {
    CPACR |= CPACR_FPU_ON;
    __asm__ volatile("dsb\n isb" ::: "memory");

    const uint32_t *image = data_image;
    for (uint32_t *word = data_start; word < data_end; word++) *word = *image++;
    for (uint32_t *word = bss_start; word < bss_end; word++) *word = 0;
    paint_stack();

    UART0->baud_divider = CLOCK_HZ / BAUD;
    UART0->control = UART_TX_ENABLE;

    main();
    halt();
}

void board_uart_write(void *unused, uint8_t byte) {
    (void)unused;
    while (UART0->state & UART_TX_FULL) continue;
    UART0->data = byte;
}

uint32_t board_stack_bytes(void) {
    const volatile uint32_t *word = stack_start;
    while (word < stack_end && *word == STACK_PAINT) word++;
    return (uint32_t)(stack_end - word) * sizeof *word;
}
