/* What runner.c needs of the machine: the host, an AVR under simavr, or a Cortex-M under QEMU. */
#include <stdint.h>

#if defined(__arm__) && !defined(__linux__)

#define SYSTICK ((volatile uint32_t *)0xE000E010) /* control, reload, value */
#define PAINT 0xC5A3E17Bu
#define PAINTED_WORDS 1024

extern uint32_t stack_top[];
int main(void);

static volatile uint32_t *painted_below;

static void semihost(uint32_t operation, const void *argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void board_put(char letter) { semihost(0x03, &letter); }
void board_stop(void) { semihost(0x18, (void *)0x20026); }
static void fault(void) { semihost(0x18, (void *)0x20023); }
uint32_t board_ticks(void) { return 0xFFFFFF - SYSTICK[2]; }

/* Called with the stack pointer of whoever called board_start. Its own frame lies in the part left unpainted. */
void paint(volatile uint32_t *top)
{
    int word;
    painted_below = top;
    for (word = 8; word <= PAINTED_WORDS; word++)
        top[-word] = PAINT;
    SYSTICK[1] = 0xFFFFFF;
    SYSTICK[2] = 0;
    SYSTICK[0] = 5;
}

__attribute__((naked)) void board_start(void) { __asm__("mov r0, sp\n ldr r1, =paint\n bx r1\n .ltorg"); }

uint32_t board_stack(void)
{
    int word = PAINTED_WORDS;
    while (painted_below[-word] == PAINT)
        word--;
    return 4 * word;
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))stack_top, (void (*)(void))main, fault, fault};

#else

void board_start(void) {}
uint32_t board_stack(void) { return 0; }
uint32_t board_ticks(void) { return 0; }

#ifdef __AVR__
#include <avr/io.h>

void board_put(char letter)
{
    UCSR0B = 1 << TXEN0;
    while (!(UCSR0A & 1 << UDRE0)) {
    }
    UDR0 = letter;
}

void board_stop(void) { __asm__("cli\n sleep"); }
#else
#include <stdio.h>

void board_put(char letter) { putchar(letter); }
void board_stop(void) {}
#endif

#endif
