//! JSON, with a value on each line or in each file, and its options.

mod decode;
mod infer;

use firesteel_functions::json::Inference;
use firesteel_functions::json::syntax::{self, Dialect, Malformed, Node};
use firesteel_functions::options::Options;
use firesteel_types::{Result, SparkError};
use serde::{Deserialize, Serialize};

use crate::textual::{Charset, Fault, Framing, Tolerance};
use firesteel_functions::text::values::{Parser, Spelling};

const NOT_JSON: Fault = Fault::Record("is not valid JSON");
const NOT_AN_OBJECT: Fault = Fault::Record("is neither an object nor an array of objects");

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Json {
    pub framing: Framing,
    pub tolerance: Tolerance,
    dialect: Dialect,
    spelling: Spelling,
    inference: Inference,
}

impl Json {
    pub fn new(spelling: Spelling, options: &mut Options) -> Result<Self> {
        options.without_effect(&[
            "compression",
            "ignoreNullFields",
            "pretty",
            "sortKeys",
            "useUnsafeRow",
            "writeNonAsciiCharacterAsCodePoint",
        ]);
        let mut dialect = Dialect::default();
        for (name, flag) in dialect.options() {
            *flag = options.flag(name, *flag)?;
        }
        options.only("inferTimestamp", &["false"])?;
        options.only("prefersDecimal", &["false"])?;
        options.sampling_ratio()?;
        options.refuse(&[
            "explodeEmbeddedArray",
            "maxNestingDepth",
            "maxNumLen",
            "maxStringLen",
            "singleVariantColumn",
        ])?;
        Parser::new(&spelling)?;
        Ok(Self {
            framing: Framing::from_options(options, "multiLine")?,
            tolerance: Tolerance::from_options(options),
            inference: Inference {
                primitives_as_string: options.flag("primitivesAsString", false)?,
                drop_null_fields: options.flag("dropFieldIfAllNull", false)?,
            },
            dialect,
            spelling,
        })
    }

    /// Whether Spark's parser would see the file's own bytes, and not decoded text.
    fn reads_bytes(&self) -> bool {
        self.framing.charset == Charset::Unstated
    }

    /// The first value in `record`, or `None` if it is not JSON. Spark ignores whatever follows.
    fn parse<'a>(&self, record: &'a str, is_lossy: bool, file: &str) -> Result<Option<Node<'a>>> {
        if is_lossy && self.reads_bytes() && record.contains(char::REPLACEMENT_CHARACTER) {
            return Ok(None);
        }
        match syntax::parse_as(record, self.dialect) {
            Ok(node) => Ok(Some(node)),
            Err(Malformed::Syntax) => Ok(None),
            Err(Malformed::TooDeep) => Err(SparkError::unsupported(format_args!(
                "JSON nested more than {} levels deep ({file})",
                syntax::MAX_DEPTH
            ))),
        }
    }
}
