// A stand-in for what the ESP32 example uses of its Arduino core. It reads scans from standard input.
#include <stdint.h>
#include <stdio.h>

#include <vector>

enum wifi_mode_t { WIFI_STA };

struct {
    struct Network {
        uint8_t bssid[6];
        int rssi;
    };
    std::vector<Network> networks;

    void mode(wifi_mode_t) {}
    void disconnect() {}
    int16_t scanNetworks(bool, bool)
    {
        int16_t count = -2;
        scanf("%hd", &count);
        for (Network own; (int)networks.size() < count; networks.push_back(own)) {
            for (uint8_t &byte : own.bssid)
                scanf("%2hhx", &byte);
            scanf("%d", &own.rssi);
        }
        return count;
    }
    uint8_t *BSSID(uint8_t item) { return networks.at(item).bssid; }
    int32_t RSSI(uint8_t item) { return networks.at(item).rssi; }
    void scanDelete() { networks.clear(); }
} WiFi;

struct {
    void begin(unsigned long) {}
    template <typename... Values> void printf(const char *format, Values... values) { ::printf(format, values...); }
} Serial;

void delay(uint32_t) {}
void setup();
void loop();

int main()
{
    for (setup(); !feof(stdin);)
        loop();
}
