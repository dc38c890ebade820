//! A table of text, written as Markdown or as CSV.

#[derive(Default)]
pub(super) struct Table {
    pub title: &'static str,
    /// How to read the table; it goes below it in Markdown.
    pub legend: &'static str,
    pub head: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(title: &'static str, head: &[&str]) -> Self {
        Self { title, head: head.iter().map(|&name| name.into()).collect(), ..Self::default() }
    }

    /// A section with columns that line up in a terminal too, or nothing if there are no rows.
    pub fn markdown(&self) -> String {
        if self.rows.is_empty() {
            return String::new();
        }
        let escape = |cell: &String| cell.replace('|', "\\|").replace(char::is_control, " ");
        let lines: Vec<Vec<_>> = [&self.head]
            .into_iter()
            .chain(&self.rows)
            .map(|row| row.iter().map(escape).collect())
            .collect();
        let width = |column: usize| {
            lines.iter().map(|line| line[column].chars().count()).fold(3, usize::max)
        };
        let widths: Vec<_> = (0..self.head.len()).map(width).collect();
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        let mut text = format!("\n## {}\n\n", self.title);
        for line in [&lines[0], &rule].into_iter().chain(&lines[1..]) {
            for (cell, width) in line.iter().zip(&widths) {
                text += &format!("| {cell:width$} ");
            }
            text += "|\n";
        }
        if self.legend.is_empty() { text } else { format!("{text}\n{}\n", self.legend) }
    }

    pub fn csv(&self) -> Result<String, String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in [&self.head].into_iter().chain(&self.rows) {
            writer.write_record(row).map_err(|error| error.to_string())?;
        }
        let bytes = writer.into_inner().map_err(|error| error.to_string())?;
        String::from_utf8(bytes).map_err(|error| error.to_string())
    }
}
