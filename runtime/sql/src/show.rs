//! The text of `DataFrame.show`, to the character.

use itertools::Itertools;

const MIN_WIDTH: usize = 3;

pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// Whether rows were left out.
    pub has_more: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Grid,
    Vertical,
    /// For notebooks.
    Html,
}

/// Cuts cells to `truncate` characters and aligns them right; with 0 they stay whole and align left.
pub fn render(Table { header, rows, has_more }: Table, truncate: usize, style: Style) -> String {
    let header = header.iter().map(|name| escape(name)).collect_vec();
    let rows = rows
        .iter()
        .map(|row| row.iter().map(|cell| shorten(escape(cell), truncate)).collect_vec())
        .collect_vec();
    let mut text = match style {
        Style::Grid => grid(&header, &rows, truncate > 0),
        Style::Vertical => records(&header, &rows),
        Style::Html => html(&header, &rows),
    };
    if has_more {
        text += &format!("only showing top {} {}", rows.len(), if rows.len() == 1 { "row" } else { "rows" });
        text.extend((style == Style::Html).then_some('\n'));
    } else if style == Style::Vertical && rows.is_empty() {
        text += "(0 rows)";
    }
    text
}

fn html(header: &[String], rows: &[Vec<String>]) -> String {
    let as_text = |cell: &str| {
        cell.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
    };
    let line = |cells: &[String], tag: &str| {
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", as_text(cell))).join("")
        )
    };
    format!(
        "<table border='1'>\n{}{}</table>\n",
        line(header, "th"),
        rows.iter().map(|row| line(row, "td")).join("")
    )
}

fn grid(header: &[String], rows: &[Vec<String>], align_right: bool) -> String {
    let widest = |column: usize| widest(rows.iter().map(|row| &row[column]).chain([&header[column]]));
    let widths = (0..header.len()).map(widest).collect_vec();
    let rule = format!("+{}+\n", widths.iter().map(|&width| "-".repeat(width)).join("+"));
    let line = |cells: &[String]| {
        format!(
            "|{}|\n",
            cells.iter().zip(&widths).map(|(cell, &width)| pad(cell, width, align_right)).join("|")
        )
    };
    format!("{rule}{}{rule}{}{rule}", line(header), rows.iter().map(|row| line(row)).join(""))
}

fn records(header: &[String], rows: &[Vec<String>]) -> String {
    let (name_width, value_width) = (widest(header), widest(rows.iter().flatten()));
    let record = |(number, row): (usize, &Vec<String>)| {
        let field = |(name, value): (&String, &String)| {
            format!(" {} | {} ", pad(name, name_width, false), pad(value, value_width, false))
        };
        let title = format!("-RECORD {number}");
        format!(
            "{title:-<0$}\n{1}\n",
            name_width + value_width + 5,
            header.iter().zip(row).map(field).join("\n")
        )
    };
    rows.iter().enumerate().map(record).join("")
}

fn escape(text: &str) -> String {
    const ESCAPES: [(char, &str); 7] = [
        ('\n', "\\n"),
        ('\r', "\\r"),
        ('\t', "\\t"),
        ('\u{c}', "\\f"),
        ('\u{8}', "\\b"),
        ('\u{b}', "\\v"),
        ('\u{7}', "\\a"),
    ];
    ESCAPES.iter().fold(text.to_owned(), |text, (char, escaped)| text.replace(*char, escaped))
}

/// Lengths are in UTF-16 units, as on the JVM.
fn shorten(cell: String, limit: usize) -> String {
    if limit == 0 || cell.encode_utf16().count() <= limit {
        return cell;
    }
    let (kept, ellipsis) = if limit < 4 { (limit, "") } else { (limit - 3, "...") };
    let kept = char::decode_utf16(cell.encode_utf16().take(kept)).map(|char| char.unwrap_or('?'));
    kept.chain(ellipsis.chars()).collect()
}

fn widest<'a>(cells: impl IntoIterator<Item = &'a String>) -> usize {
    cells.into_iter().map(|cell| width(cell)).fold(MIN_WIDTH, usize::max)
}

fn pad(cell: &str, to: usize, align_right: bool) -> String {
    let spaces = " ".repeat(to.saturating_sub(width(cell)));
    if align_right { spaces + cell } else { format!("{cell}{spaces}") }
}

/// Spark gives two places to the full-width characters of these ranges.
fn width(text: &str) -> usize {
    let places = |unit| match unit {
        0x1100..=0x115F | 0x2E80..=0xA4CF | 0xAC00..=0xD7A3 | 0xF900..=0xFAFF => 2,
        0xFE10..=0xFE19 | 0xFE30..=0xFE6F | 0xFF00..=0xFF60 | 0xFFE0..=0xFFE6 => 2,
        _ => 1,
    };
    text.encode_utf16().map(places).sum()
}
