//! Fetches one file from a store or the web.

use std::error::Error;
use std::io::Write;
use std::time::Duration;

use bytes::Bytes;
use firesteel_conf::SparkConf;
use firesteel_types::{Result, SparkError};
use futures::stream::{self, BoxStream, StreamExt, TryStreamExt};
use itertools::Itertools;
use object_store::ObjectStoreExt;

use super::{Address, HadoopConf};
use crate::files::Location;

const MAX_BYTES: u64 = 8 << 30;
const SILENCE: Duration = Duration::from_secs(60);

type Chunks = BoxStream<'static, Result<Bytes>>;

/// An error never quotes a web address, which may hold a password or a signature.
pub async fn download(url: &str, conf: &SparkConf, mut file: impl Write) -> Result<()> {
    let is_web = ["http://", "https://"].iter().any(|scheme| url.starts_with(scheme));
    let (mut chunks, mut size) =
        (if is_web { from_web(url).await? } else { from_store(url, conf).await? }, 0);
    while let Some(chunk) = chunks.try_next().await? {
        size += chunk.len() as u64;
        if size > MAX_BYTES {
            return Err(SparkError::external(format!(
                "It is larger than the limit of {} GiB.",
                MAX_BYTES >> 30
            )));
        }
        file.write_all(&chunk).map_err(|error| SparkError::external(format!("Cannot save it: {error}")))?;
    }
    Ok(())
}

async fn from_web(url: &str) -> Result<Chunks> {
    let explain = |error: reqwest::Error| {
        SparkError::external(
            std::iter::successors(Some(&error.without_url() as &dyn Error), |&own| own.source()).join(": "),
        )
    };
    let client =
        reqwest::Client::builder().connect_timeout(SILENCE).read_timeout(SILENCE).build().map_err(explain)?;
    let answer =
        client.get(url).send().await.and_then(reqwest::Response::error_for_status).map_err(explain)?;
    let chunks =
        stream::try_unfold(answer, async |mut answer| Ok(answer.chunk().await?.map(|chunk| (chunk, answer))));
    Ok(chunks.map_err(explain).boxed())
}

async fn from_store(url: &str, conf: &SparkConf) -> Result<Chunks> {
    let location = Location::parse(url)?;
    let store = Address::new(&location.store, &HadoopConf::gather(conf, &mut Vec::new())?).open()?;
    let explain = |error: object_store::Error| SparkError::external(error.to_string());
    match store.objects.get(&location.literal()?).await {
        Err(object_store::Error::NotFound { .. }) => Err(location.not_found()),
        found => Ok(found.map_err(explain)?.into_stream().map_err(explain).boxed()),
    }
}
