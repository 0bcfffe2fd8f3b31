/* Locates the scans in scans.h by index and by BSSID, and prints the answers in hexadecimal, a line for each. */
#include "fasttc_map.h"

#include "scans.h"

void board_put(char letter);
void board_start(void);        /* begin measuring */
uint32_t board_stack(void);    /* bytes used since, below the caller's frame */
uint32_t board_ticks(void);
void board_stop(void);

static void put_number(uint64_t value)
{
    int shift;
    for (shift = 60; shift >= 0; shift -= 4)
        if (value >> shift || !shift)
            board_put("0123456789abcdef"[value >> shift & 15]);
    board_put(' ');
}

int main(void)
{
    fasttc_position found;
    unsigned scan, way;
    for (scan = 0; scan < SCANS; scan++) {
        const size_t first = starts[scan], count = starts[scan + 1] - first;
        for (way = 0; way < WAYS; way++) {
            uint32_t ticks, stack;
            int located;
            board_start();
            located = way ? fasttc_locate_bssids(by_bssid + first, count, &found)
                          : fasttc_locate(by_index + first, count, &found);
            ticks = board_ticks();
            stack = board_stack();
            board_put('=');
            put_number((uint64_t)located);
            put_number((uint64_t)found.x_mm);
            put_number((uint64_t)found.y_mm);
            put_number(found.floor);
            put_number(found.heard);
            put_number(stack);
            put_number(ticks);
            board_put('\n');
        }
    }
    board_stop();
    return 0;
}
