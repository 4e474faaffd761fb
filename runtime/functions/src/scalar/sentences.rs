//! `sentences`, by the rules of Java's `BreakIterator`, which are older than Unicode's.

use std::sync::LazyLock;

use arrow::array::ArrayRef;
use firesteel_types::data_type::{self, STRING};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
use regex::Regex;

use crate::coercion::Param::Text;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output, list};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("sentences")
            .takes([Text; 3])
            .or_default("")
            .or_default("")
            .nulls(Nulls::Always)
            .returns(data_type::array(data_type::array(STRING)))
            .kernel(sentences),
    ]
}

/// A sentence ends where the group `next` starts, or else with the match.
static SENTENCE_END: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let (stop, mark, space) = (r".．", "!?。！？", r"\t\r\f\n\u{2028}\p{Zs}");
    let (opening, closing) = (r#"\p{Ps}\p{Pi}"'"#, r#"\p{Pe}\p{Pf}"'"#);
    let symbol = format!(r"[^\p{{L}}\p{{N}}\p{{M}}{space}{closing}{stop}{mark},\u{{2029}}]");
    let after_stop = format!(r"[{space}]+[\p{{L}}&&\P{{Ll}}]|[{space}]*[{opening}{symbol}]+\p{{L}}");
    Regex::new(&format!(
        r"[{stop}][{stop}{closing}]*(?<next>[{space}]{{2}}|{after_stop})|[{mark}][{mark}{stop}{closing}]*[{space}]*\u{{2029}}?|[।॥][{space}]*|\u{{2029}}"
    ))
});

/// A word, or an amount such as `$5`, which is left out.
static WORD: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let letters = r"(?:[\p{L}&&[^\p{Han}\p{Hiragana}\p{Katakana}ー]]\p{M}*)+";
    let word = format!(r#"{letters}(?:[\p{{Pd}}\p{{Pc}}\u{{ad}}‧"'.]{letters})*"#);
    let number = r#"\p{N}+(?:["',٫.]\p{N}+)*"#;
    let mixed = format!("(?:{number}{word})*(?:{number}[%&¢٪‰‱]?)?");
    Regex::new(&format!(
        r"\p{{Han}}+|[\p{{Hiragana}}ー]+|[\p{{Katakana}}ー]+|(?:{word}|[\p{{Sc}}#.&&[^¢]])?{mixed}"
    ))
});

fn sentences(input: &Input) -> Result<ArrayRef> {
    let [ends, words] = [&SENTENCE_END, &WORD]
        .map(|regex| regex.as_ref().map_err(|cause| SparkError::internal(cause.to_string())));
    let (ends, words) = (ends?, words?);
    if input.skip(1).rows::<&str>()?.flatten().any(|language| language.eq_ignore_ascii_case("th")) {
        return Err(SparkError::unsupported("`sentences` in Thai"));
    }
    let rows = input.rows::<&str>()?.map(|text| split(text.unwrap_or_default(), ends)).collect_vec();
    let words = rows.iter().flatten().map(|sentence| {
        let found = words.find_iter(sentence).map(|word| word.as_str());
        Ok(Some(found.filter(|word| word.starts_with(char::is_alphanumeric)).collect_vec()))
    });
    list(<Vec<&str>>::collect(words, input.returns)?, rows.iter().map(Vec::len), input.nulls(1))
}

fn split<'a>(mut text: &'a str, ends: &Regex) -> Vec<&'a str> {
    let mut sentences = Vec::new();
    while !text.is_empty() {
        let end = ends
            .captures(text)
            .map_or(text.len(), |end| end.name("next").map_or(end.get_match().end(), |next| next.start()));
        sentences.push(&text[..end]);
        text = text[end..].trim_start();
    }
    sentences
}
