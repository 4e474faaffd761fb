//! How often each row appears in a sample with replacement. With the same seed, Spark draws the same counts.

/// Words of state in WELL19937c, the generator of Panneton, L'Ecuyer and Matsumoto.
const WORDS: usize = 624;

pub fn counts(mean: f64, seed: i64, partition: usize) -> impl Iterator<Item = i64> {
    let (mut random, threshold) = (Well::new(partition_seed(seed, partition)), (-mean).exp());
    // Knuth's method: the number of draws that it takes for their product to fall below the threshold.
    std::iter::repeat_with(move || {
        let (mut count, mut product) = (0, random.fraction());
        while product >= threshold {
            count += 1;
            product *= random.fraction();
        }
        count
    })
}

/// The partition's own long among those of `java.util.Random`.
fn partition_seed(seed: i64, partition: usize) -> i64 {
    const MULTIPLIER: i64 = 0x5_DEEC_E66D;
    let mut state = seed ^ MULTIPLIER;
    let mut int = || {
        state = state.wrapping_mul(MULTIPLIER).wrapping_add(11);
        i64::from((state >> 16) as i32)
    };
    std::iter::repeat_with(|| (int() << 32).wrapping_add(int())).nth(partition).unwrap_or(seed)
}

struct Well {
    state: [u32; WORDS],
    index: usize,
}

impl Well {
    fn new(seed: i64) -> Self {
        let mut state = [0; WORDS];
        state[..2].copy_from_slice(&[(seed >> 32) as u32, seed as u32]);
        for at in 2..WORDS {
            let earlier = i64::from(state[at - 2].cast_signed());
            state[at] =
                (earlier ^ (earlier >> 30)).wrapping_mul(1_812_433_253).wrapping_add(at as i64) as u32;
        }
        Self { state, index: 0 }
    }

    fn word(&mut self) -> u32 {
        let places = [0, 70, 179, 449, WORDS - 1, WORDS - 2].map(|offset| (self.index + offset) % WORDS);
        let [own, first, second, third, last, before_last] = places.map(|at| self.state[at]);
        let z0 = (last & 0x8000_0000) ^ (before_last & 0x7FFF_FFFF);
        let z1 = own ^ (own << 25) ^ first ^ (first >> 27);
        let z2 = (second >> 9) ^ third ^ (third >> 1);
        let z3 = z1 ^ z2;
        let z4 = z0 ^ z1 ^ (z1 << 9) ^ z2 ^ (z2 << 21) ^ z3 ^ (z3 >> 21);
        (self.state[places[0]], self.state[places[4]], self.index) = (z3, z4, places[4]);
        let tempered = z4 ^ ((z4 << 7) & 0xE46E_1700);
        tempered ^ ((tempered << 15) & 0x9B86_8000)
    }

    /// From 0 up to 1.
    fn fraction(&mut self) -> f64 {
        let bits = (u64::from(self.word() >> 6) << 26) | u64::from(self.word() >> 6);
        bits as f64 / (1_u64 << 52) as f64
    }
}
