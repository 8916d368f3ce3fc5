// Keeps an allocation until it loses a round. After each edit: javac Bot.java
// Standard output is for answers alone. Write anything else to System.err.

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

public class Bot {
    static int troops;
    static int[] plan;
    static long state;

    // Return the number after a key, or 0 if the line has no such key.
    static double number(String line, String key) {
        Matcher found = Pattern.compile("\"" + key + "\": ([-+.0-9eE]+)").matcher(line);
        return found.find() ? Double.parseDouble(found.group(1)) : 0;
    }

    // Random numbers come from Arena's seed, so that a match can be repeated.
    static int randomBelow(int count) {
        state = state * 48271 % 2147483647;
        return (int) (state % count);
    }

    static void choosePlan() {
        Arrays.fill(plan, 0);
        for (int troop = 0; troop < troops; troop++) plan[randomBelow(plan.length)]++;
    }

    public static void main(String[] arguments) throws IOException {
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            if (line.contains("\"type\": \"start\"")) {
                troops = (int) number(line, "troops");
                plan = new int[(int) number(line, "battlefields")];
                state = (long) number(line, "seed") % 2147483646 + 1;
                choosePlan();
            } else if (line.contains("\"type\": \"act\"")) {
                // "loss" is the value lost last round; "outcomes" has 1, 0 or -1 for each field.
                if (number(line, "loss") > 0.5) choosePlan();
                System.out.println(Arrays.toString(plan));
                System.out.flush(); // Without this, Arena might never get the answer.
            }
        }
    }
}
