//! Finds in the log of an Apache Spark process the error that ended it.

const UNCAUGHT: &str = "Exception in thread \"main\" ";
/// What Python, R and the JVM exit with after an uncaught error. With another code, one in the log was caught.
const UNCAUGHT_EXIT_CODE: i32 = 1;

pub(super) fn find(log: &str, exit_code: i32) -> Option<String> {
    let lines: Vec<_> = log.lines().collect();
    let uncaught = || python(&lines).or_else(|| java(&lines));
    let found = if exit_code == UNCAUGHT_EXIT_CODE { uncaught() } else { None };
    found.or_else(|| complaint(&lines)).map(|text| text.trim().to_owned())
}

/// The line under the last traceback, unless the JVM's own main thread died later.
fn python(lines: &[&str]) -> Option<String> {
    let frame = lines.iter().rposition(|line| line.starts_with("  File \""))?;
    if lines[frame..].iter().any(|line| line.starts_with(UNCAUGHT) && !line.contains("SparkUserAppException"))
    {
        return None;
    }
    let mut rest = lines[frame..].iter().copied().filter(|line| !is_logged(line));
    let exception = rest.find(|line| line.starts_with(|c: char| !c.is_whitespace()))?;
    // Py4J's own words say only that a call failed. The JVM's exception follows them.
    let thrown =
        rest.next().filter(|_| exception.contains("Py4JJavaError")).and_then(|line| line.strip_prefix(": "));
    Some(thrown.map_or_else(|| exception.to_owned(), |thrown| with_root_cause(thrown, rest)))
}

fn java(lines: &[&str]) -> Option<String> {
    let start = lines.iter().rposition(|line| line.starts_with(UNCAUGHT))?;
    let trace = lines[start + 1..].iter().copied().take_while(|line| !is_logged(line));
    Some(with_root_cause(&lines[start][UNCAUGHT.len()..], trace))
}

fn with_root_cause<'a>(exception: &str, trace: impl Iterator<Item = &'a str>) -> String {
    match trace.filter_map(|line| line.strip_prefix("Caused by: ")).last() {
        Some(root) if !exception.contains(root) => format!("{exception} (caused by {root})"),
        _ => exception.to_owned(),
    }
}

/// What `spark-submit`, Python, R or a JVM prints when it cannot begin, or else the last error that was logged.
fn complaint(lines: &[&str]) -> Option<String> {
    let is_complaint = |line: &&&str| {
        ["Error", "Unrecognized "].iter().any(|word| line.starts_with(word))
            || line.contains(": can't open file")
    };
    let logged =
        || lines.iter().rev().filter(|line| is_logged(line)).find_map(|line| line.split_once(" ERROR "));
    // The JVM names its trouble first, and then says twice that it gives up.
    let printed = lines.iter().rev().filter(is_complaint).find(|line| !is_giving_up(line));
    printed.copied().or_else(|| Some(logged()?.1)).map(str::to_owned)
}

fn is_giving_up(line: &str) -> bool {
    ["Error: Could not create the Java", "Error: A fatal exception"]
        .iter()
        .any(|words| line.starts_with(words))
}

/// Spark's log lines start with the date, or are JSON.
fn is_logged(line: &str) -> bool {
    line.starts_with(|c: char| c.is_ascii_digit() || c == '{')
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHUTDOWN: &str = "26/01/02 03:04:05 INFO ShutdownHookManager: Shutdown hook called\n";

    #[test]
    fn the_programs_own_error_is_found_among_sparks_lines() {
        for (log, code, expected) in [
            (
                "Traceback (most recent call last):\n  File \"/a.py\", line 1, in <module>\n    f()\n\
                 26/01/02 03:04:05 INFO Other: noise\n    ^^^\nValueError: no flights\n",
                1,
                "ValueError: no flights",
            ),
            (
                "  File \"/a.py\", line 1\n    def\n       ^\nSyntaxError: invalid syntax\n",
                1,
                "SyntaxError: invalid syntax",
            ),
            (
                "  File \"/protocol.py\", line 3, in get\npy4j.protocol.Py4JJavaError: An error occurred while calling o1.\n\
                 : a.Wrapper: failed\n\tat a.B.c(B.java:1)\nCaused by: java.io.IOException: full\n\t... 9 more\n",
                1,
                "a.Wrapper: failed (caused by java.io.IOException: full)",
            ),
            (
                "Exception in thread \"main\" a.Aborted: lost task: a.Root: why\n\tat a.B.c(B.java:1)\nCaused by: a.Root: why\n\
                 26/01/02 03:04:05 WARN Other: noise\nCaused by: a.Later: noise\n",
                1,
                "a.Aborted: lost task: a.Root: why",
            ),
            ("Error: Failed to load class a.Main.\n", 101, "Error: Failed to load class a.Main."),
            (
                "python3: can't open file '/a.py': [Errno 2]\n",
                2,
                "python3: can't open file '/a.py': [Errno 2]",
            ),
            (
                "Unrecognized option: -Xno\nError: Could not create the Java Virtual Machine.\n\
                 Error: A fatal exception has occurred. Program will exit.\n",
                1,
                "Unrecognized option: -Xno",
            ),
            (
                "26/01/02 03:04:05 ERROR Allocator: Max failures (3) reached\n",
                11,
                "Allocator: Max failures (3) reached",
            ),
        ] {
            assert_eq!(find(&format!("{SHUTDOWN}{log}{SHUTDOWN}"), code).as_deref(), Some(expected));
        }
    }

    #[test]
    fn a_traceback_that_the_program_survived_is_not_its_cause() {
        assert_eq!(find("  File \"/a.py\", line 1\nKeyError: 1\n", 7), None);
        assert_eq!(find(SHUTDOWN, 1), None);
    }
}
