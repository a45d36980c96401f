//! Reads tab-separated files of integers.

fn rows<const N: usize, Row, Table: FromIterator<Row>>(table: &str, row: fn([i64; N]) -> Row) -> Result<Table, String> {
    let text = std::fs::read_to_string(format!("{table}.tsv")).map_err(|e| format!("{table}.tsv: {e}"))?;
    text.lines()
        .map(|line| {
            let (mut fields, mut cells) = (line.split('\t'), [0; N]);
            for cell in &mut cells {
                let number = fields.next().and_then(|field| field.parse().ok());
                *cell = number.ok_or_else(|| format!("{table}.tsv: {line:?} is not {N} integers"))?;
            }
            Ok(row(cells))
        })
        .collect()
}

pub fn pairs<Table: FromIterator<(i64, i64)>>(table: &str) -> Result<Table, String> {
    rows(table, |[a, b]| (a, b))
}

pub fn triples<Table: FromIterator<(i64, i64, i64)>>(table: &str) -> Result<Table, String> {
    rows(table, |[a, b, c]| (a, b, c))
}
