//! A commit is cut short after each of its steps.

use std::sync::atomic::{AtomicIsize, Ordering};

use firesteel_functions::Zone;
use firesteel_functions::options::Options;

use super::*;
use crate::files::{FileSet, Search};
use crate::names::Names;
use crate::stores::{Address, HadoopConf, LOCAL_URL};

/// Takes so many steps, of one file each, and then is dead.
struct Mortal(Arc<dyn Medium>, AtomicIsize);

impl Mortal {
    fn step(&self) -> Result<&dyn Medium> {
        let is_alive = self.1.fetch_sub(1, Ordering::Relaxed) > 0;
        is_alive.then_some(self.0.as_ref()).ok_or_else(|| SparkError::external("dead"))
    }
}

#[async_trait]
impl Medium for Mortal {
    async fn prepare(&self, job: &str) -> Result<()> {
        self.0.prepare(job).await
    }

    async fn draft(&self, job: &str, name: String) -> Result<Box<dyn Drafting>> {
        self.0.draft(job, name).await
    }

    async fn contents(&self, subfolder: &str) -> Result<Vec<String>> {
        self.0.contents(subfolder).await
    }

    async fn publish(&self, drafts: &[Draft]) -> Result<()> {
        for draft in drafts.chunks(1) {
            self.step()?.publish(draft).await?;
        }
        Ok(())
    }

    async fn remove(&self, names: &[String]) -> Result<()> {
        for name in names.chunks(1) {
            self.step()?.remove(name).await?;
        }
        Ok(())
    }

    async fn discard(&self, drafts: &[Draft]) -> Result<()> {
        self.step()?.discard(drafts).await
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        self.step()?.put(name, bytes).await
    }

    async fn tidy(&self, job: &str) {
        if let Ok(medium) = self.step() {
            medium.tidy(job).await;
        }
    }
}

const OLD: [&str; 2] = ["p=1/old", "p=2/old"];
const NEW: [&str; 3] = ["p=1/new", "p=3/new", "p=4/new"];

fn folder_in(directory: &tempfile::TempDir) -> Folder {
    let store = Address::new(LOCAL_URL, &HadoopConf::default()).open().unwrap();
    Folder::new(store, Path::from_absolute_path(directory.path()).unwrap())
}

async fn overwrite(folder: &Folder, job: &str, names: &[&str]) -> Result<()> {
    folder.prepare(job).await?;
    let mut drafts = Vec::new();
    for name in names {
        let mut file = folder.draft(job, name.to_string()).await?;
        file.append(b"row".to_vec()).await?;
        drafts.push(file.finish().await?);
    }
    folder.commit(job, drafts, folder.contents("").await?).await
}

async fn seen_by_a_reader(folder: &Folder) -> Result<Vec<String>> {
    let search =
        Search::new(vec![folder.name()], &mut Options::new([]), false, Zone::UTC, &HadoopConf::default())?;
    let files = FileSet::list(&search, None, Zone::UTC, Names { case_sensitive: false }).await?;
    let relative = |name: &String| name[folder.name().len() + 1..].to_owned();
    Ok(files.names().iter().map(relative).collect())
}

#[tokio::test]
async fn an_overwrite_that_dies_at_any_step_leaves_the_old_files_or_the_new() {
    let mut outcomes = Vec::new();
    for steps in 0.. {
        let directory = tempfile::tempdir().unwrap();
        let folder = folder_in(&directory);
        overwrite(&folder, "first", &OLD).await.unwrap();
        let mortal =
            Folder { medium: Arc::new(Mortal(folder.medium.clone(), steps.into())), ..folder.clone() };
        let survived = overwrite(&mortal, "second", &NEW).await.is_ok();

        let seen = seen_by_a_reader(&folder).await.unwrap();
        assert!(seen == OLD || seen == NEW, "after {steps} steps: {seen:?}");
        let whole: Vec<_> = [SUCCESS.to_owned()].into_iter().chain(seen.clone()).collect();
        let on_disk = async || itertools::sorted(folder.contents("").await.unwrap()).collect::<Vec<_>>();
        if folder.has(SUCCESS).await.unwrap() {
            assert_eq!(on_disk().await, whole, "after {steps} steps");
        }
        folder.recover(Duration::ZERO).await.unwrap();
        assert_eq!(on_disk().await, whole, "recovered after {steps} steps");

        outcomes.push(seen == NEW);
        if survived {
            break;
        }
    }
    // The journal, the old marker and two of the three files change nothing for a reader.
    assert_eq!(outcomes.iter().position(|is_new| *is_new), Some(5));
    assert!(outcomes.is_sorted());
}

#[tokio::test]
async fn a_journal_of_version_1_is_understood_unless_it_reaches_outside() {
    for (replaced, is_sound) in [("p=2/old", true), ("../other", false), ("/other", false)] {
        let directory = tempfile::tempdir().unwrap();
        let folder = folder_in(&directory);
        overwrite(&folder, "first", &OLD).await.unwrap();
        let journal = format!(
            r#"{{"version":1,"job":"j","added":[{{"name":"p=1/old","id":".drafts-j/a"}}],"replaced":["{replaced}"],"was_marked":true}}"#
        );
        std::fs::write(directory.path().join("_firesteel-commit-j"), journal).unwrap();

        assert_eq!(seen_by_a_reader(&folder).await.ok(), is_sound.then(|| vec!["p=1/old".to_owned()]));
        assert_eq!(folder.recover(Duration::ZERO).await.is_ok(), is_sound);
        assert_eq!(folder.has("p=2/old").await.unwrap(), !is_sound);
    }
}

#[tokio::test]
async fn a_task_can_try_again_until_its_job_is_abandoned() {
    let directory = tempfile::tempdir().unwrap();
    let folder = folder_in(&directory);
    let attempt = async || folder.draft("job", "part".to_owned()).await?.finish().await;
    folder.prepare("job").await.unwrap();
    folder.discard(&[attempt().await.unwrap()]).await;
    folder.abandon("job", &[attempt().await.unwrap()], false).await;
    assert!(attempt().await.unwrap_err().message.contains("share a volume"));
    assert_eq!(std::fs::read_dir(directory.path()).unwrap().count(), 0);
}
