// Keeps an allocation until it loses a round. After each edit: rustc -O bot.rs
// Standard output is for answers alone. Write anything else with eprintln!.

use std::io::{self, BufRead, Write};

#[derive(Default)]
struct Bot {
    troops: usize,
    plan: Vec<u32>,
    state: u64,
}

impl Bot {
    // Random numbers come from Arena's seed, so that a match can be repeated.
    fn random_below(&mut self, count: usize) -> usize {
        self.state = self.state * 48271 % 2147483647;
        self.state as usize % count
    }

    fn choose_plan(&mut self) {
        self.plan.fill(0);
        for _ in 0..self.troops {
            let field = self.random_below(self.plan.len());
            self.plan[field] += 1;
        }
    }
}

// Return the number after a key, or 0 if the line has no such key.
fn number(line: &str, key: &str) -> f64 {
    line.split(&format!("\"{}\": ", key))
        .nth(1)
        .and_then(|rest| rest.split(|c| c == ',' || c == '}').next()?.parse().ok())
        .unwrap_or(0.0)
}

fn main() -> io::Result<()> {
    let mut bot = Bot::default();
    for line in io::stdin().lock().lines() {
        let line = line?;
        if line.contains("\"type\": \"start\"") {
            bot.troops = number(&line, "troops") as usize;
            bot.plan = vec![0; number(&line, "battlefields") as usize];
            bot.state = number(&line, "seed") as u64 % 2147483646 + 1;
            bot.choose_plan();
        } else if line.contains("\"type\": \"act\"") {
            // "loss" is the value lost last round; "outcomes" has 1, 0 or -1 for each battlefield.
            if number(&line, "loss") > 0.5 {
                bot.choose_plan();
            }
            println!("{:?}", bot.plan);
            io::stdout().flush()?; // Without this, Arena might never get the answer.
        }
    }
    Ok(())
}
