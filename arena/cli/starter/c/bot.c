// Keeps an allocation until it loses a round. After each edit: cc -O2 -o bot bot.c
// Standard output is for answers alone. Write anything else to stderr.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char line[1 << 22];
static int troops, battlefields, *plan;
static long long state;

// Return the number after a key, such as "\"troops\":", or 0 if the line has no such key.
static double number(const char *key) {
    const char *found = strstr(line, key);
    return found ? strtod(found + strlen(key), NULL) : 0;
}

// Random numbers come from Arena's seed, so that a match can be repeated.
static int random_below(int count) {
    state = state * 48271 % 2147483647;
    return (int)(state % count);
}

static void choose_plan(void) {
    memset(plan, 0, battlefields * sizeof *plan);
    for (int troop = 0; troop < troops; troop++) plan[random_below(battlefields)]++;
}

int main(void) {
    while (fgets(line, sizeof line, stdin)) {
        if (strstr(line, "\"type\": \"start\"")) {
            troops = (int)number("\"troops\":");
            battlefields = (int)number("\"battlefields\":");
            state = (long long)number("\"seed\":") % 2147483646 + 1;
            plan = malloc(battlefields * sizeof *plan);
            choose_plan();
        } else if (strstr(line, "\"type\": \"act\"")) {
            // "loss" is the value lost last round; "outcomes" has 1, 0 or -1 for each battlefield.
            if (number("\"loss\":") > 0.5) choose_plan();
            for (int field = 0; field < battlefields; field++)
                printf("%s%d", field ? ", " : "[", plan[field]);
            puts("]");
            fflush(stdout);  // Without this, Arena would never get the answer.
        }
    }
    return 0;
}
