//! Dynamic allocation, under both ramps.

use super::*;

const DOUBLING: (&str, &str) = (RAMP_KEY, "doubling");
const PREDICTIVE: (&str, &str) = (RAMP_KEY, "predictive");
const BACKLOG: &str = "spark.dynamicAllocation.schedulerBacklogTimeout";
const STAGE: StageId = StageId { job: 0, attempt: 0, index: 0 };

impl Run {
    fn dynamic(properties: &[(&str, &str)]) -> Self {
        Self::new(&[&[(DYNAMIC, "true")], properties].concat())
    }

    /// Has `count` idle executors, which took ten seconds to start.
    fn warm(count: u64, properties: &[(&str, &str)]) -> Self {
        let mut run = Self::dynamic(&[&[(INSTANCES, count.to_string().as_str())], properties].concat());
        run.pass(10.0);
        for id in 1..=count {
            run.input(Input::Registered(id));
        }
        run
    }

    /// Lets time pass, with a backend that starts all that is requested.
    fn pass(&mut self, time: f64) -> Vec<Action> {
        self.settle(Input::Wake, seconds(time))
    }

    fn settle(&mut self, input: Input, time: Duration) -> Vec<Action> {
        let (end, mut all, mut inputs) = (self.now + time, Vec::new(), VecDeque::from([input]));
        loop {
            while let Some(input) = inputs.pop_front() {
                for action in self.input(input) {
                    if let Action::Request { id, .. } = action {
                        inputs.push_back(Input::Report(Report { id, state: State::Started }));
                    }
                    all.push(action);
                }
            }
            if self.now == end {
                return all;
            }
            self.now = self.wake_at.map_or(end, |time| time.min(end));
            inputs.push_back(Input::Wake);
        }
    }

    fn demand(&mut self, pending: usize, running: usize, time: f64) -> Vec<Action> {
        self.settle(Input::Demand(Demand { pending, running }), seconds(time))
    }

    fn submit(&mut self, tasks: usize, later_tasks: usize) {
        self.input(Input::JobStarted { job: 0, tasks: tasks + later_tasks });
        self.input(Input::StageStarted { stage: STAGE, tasks });
    }

    /// Executor 1 runs a task of this length, while so many others wait.
    fn task(&mut self, length: f64, pending: usize) -> Vec<Action> {
        let mut actions = self.input(Input::TaskStarted { stage: STAGE, executor: 1 });
        actions.extend(self.demand(pending, 1, length));
        actions.extend(self.input(Input::TaskEnded { stage: STAGE, executor: 1, succeeded: true }));
        actions
    }
}

fn retired(actions: &[Action]) -> Vec<ExecutorId> {
    actions.iter().filter_map(|action| if let Retire(id, _) = action { Some(*id) } else { None }).collect()
}

fn withdrawn(actions: &[Action]) -> Vec<ExecutorId> {
    actions.iter().filter_map(|action| if let Withdraw(id, _) = action { Some(*id) } else { None }).collect()
}

#[test]
fn sparks_timing_keys_choose_its_ramp_and_bad_settings_are_named() {
    let targets = |properties: &[(&str, &str)]| {
        let mut run = Run::dynamic(properties);
        run.submit(20, 0);
        run.demand(20, 0, 7.5);
        run.targets
    };
    let (sustained, ratio) = (
        "spark.dynamicAllocation.sustainedSchedulerBacklogTimeout",
        "spark.dynamicAllocation.executorAllocationRatio",
    );
    assert_eq!(targets(&[]), [0, 20]);
    assert_eq!(targets(&[(ratio, "0.5"), ("spark.executor.cores", "4")]), [0, 3]);
    assert_eq!(targets(&[DOUBLING]), [0, 1, 3, 7, 15, 20]);
    assert_eq!(targets(&[DOUBLING, (MIN, "2"), (MAX, "6")]), [2, 3, 5, 6]);
    assert_eq!(targets(&[(BACKLOG, "3")]), [0, 1, 3]);
    assert_eq!(targets(&[(sustained, "3s")]), [0, 1, 3, 7]);

    for bad in [&[(ratio, "0")][..], &[(BACKLOG, "0")], &[(sustained, "0")], &[(BACKLOG, "1s"), PREDICTIVE]] {
        let conf = bad.iter().copied().chain([(DYNAMIC, "true")]).collect();
        let error = Policy::from_conf(&conf).err().unwrap().to_string();
        assert!(error.starts_with(bad[0].0), "{error}");
    }
}

#[test]
fn idle_executors_are_retired_down_to_the_minimum_and_a_busy_one_is_not() {
    for ramp in [DOUBLING, PREDICTIVE] {
        let mut run = Run::warm(4, &[ramp, (MIN, "2")]);
        run.input(Input::TaskStarted { stage: STAGE, executor: 1 });
        assert_eq!(run.demand(0, 1, 59.9), []);
        assert_eq!(retired(&run.pass(600.0)), [2, 3]);
    }
}

#[test]
fn a_holder_of_needed_output_stays_unless_the_settings_let_it_hand_over() {
    let (tracking, timeout) = (
        "spark.dynamicAllocation.shuffleTracking.enabled",
        "spark.dynamicAllocation.shuffleTracking.timeout",
    );
    let holding = |property| {
        let mut run = Run::warm(3, &[property]);
        run.input(Input::Holds(1, true));
        run.input(Input::Holds(2, true));
        (retired(&run.pass(61.0)), retired(&run.pass(600.0)), run)
    };
    let (first, later, mut run) = holding((tracking, "true"));
    assert_eq!((first, later), (vec![3], vec![]));
    assert_eq!(retired(&run.input(Input::Holds(2, false))), [2]);

    // The last stays, to hold it all.
    let (first, later, _) = holding((timeout, "120000"));
    assert_eq!((first, later), (vec![3], vec![1]));
    let (first, later, _) = holding((tracking, "false"));
    assert_eq!((first, later), (vec![1, 2], vec![]));
}

#[test]
fn a_holder_of_cached_rows_stays_unless_it_has_a_timeout() {
    let caching = |properties: &[_]| {
        let mut run = Run::warm(3, properties);
        run.input(Input::Caches(1, true));
        run.input(Input::Caches(2, true));
        (retired(&run.pass(61.0)), retired(&run.pass(600.0)), run)
    };
    let (first, later, mut run) = caching(&[]);
    assert_eq!((first, later), (vec![3], vec![]));
    assert_eq!(retired(&run.input(Input::Caches(2, false))), [2]);

    let (first, later, _) = caching(&[("spark.dynamicAllocation.cachedExecutorIdleTimeout", "120")]);
    assert_eq!((first, later), (vec![3], vec![1]));
}

#[test]
fn unwanted_requests_are_withdrawn_soon_or_as_late_as_in_spark() {
    for (ramp, soon, later) in [(PREDICTIVE, vec![3, 2, 1], vec![]), (DOUBLING, vec![], vec![1, 3, 2])] {
        let mut run = Run::dynamic(&[ramp]);
        run.submit(3, 0);
        assert_eq!(run.demand(3, 0, 2.5), [request(1), request(2), request(3)]);
        assert_eq!(withdrawn(&run.demand(0, 0, 2.5)), soon);
        assert_eq!(withdrawn(&run.pass(60.0)), later);
        assert_eq!(run.wake_at, None);
    }
}

#[test]
fn requests_that_waited_unwanted_are_explained_when_they_are_wanted_again() {
    let mut run = Run::dynamic(&[DOUBLING]);
    run.submit(1, 0);
    run.demand(1, 0, 1.5);
    run.report(1, State::Queued("is waiting for a node".into()));
    run.demand(0, 0, 1.0);
    assert_eq!(run.explanation, None);
    assert!(
        matches!(&run.demand(1, 0, 700.0)[..], [Abort(reason)] if reason.ends_with("waiting for a node"))
    );
}

#[test]
fn no_executor_is_requested_for_work_that_ends_before_it_could_arrive() {
    let requests = |tasks: usize, later_tasks| {
        let mut run = Run::warm(1, &[]);
        run.submit(tasks, later_tasks);
        (1..=10).flat_map(|done| run.task(0.2, tasks - done)).count()
    };
    assert_eq!(requests(40, 0), 0);
    assert!((1..10).contains(&requests(70, 0)));
    assert!(requests(40, 1_000) >= 20);
}

#[test]
fn requests_outlast_a_short_lull_and_a_long_one_only_for_later_stages() {
    for (later_tasks, unwanted) in [(0, vec![4, 3, 2]), (1_000, vec![])] {
        let mut run = Run::warm(1, &[(MAX, "4")]);
        run.submit(4, later_tasks);
        assert_eq!(run.task(1.5, 3), [request(2), request(3), request(4)]);
        assert_eq!(run.task(1.5, 0), []);
        assert_eq!(withdrawn(&run.task(1.5, 0)), unwanted);
    }
}

#[test]
fn tasks_that_hang_after_many_quick_ones_earn_executors() {
    let mut run = Run::warm(1, &[]);
    run.submit(103, 0);
    assert_eq!((1..=100).flat_map(|done| run.task(0.01, 103 - done)).count(), 0);
    assert_eq!(run.task(1.5, 2), [request(2), request(3)]);
}

#[test]
fn an_evicted_executor_gets_a_successor_though_no_task_waits() {
    let mut run = Run::warm(2, &[]);
    run.input(Input::TaskStarted { stage: STAGE, executor: 1 });
    run.input(Input::TaskStarted { stage: STAGE, executor: 2 });
    run.demand(0, 2, 61.0);
    assert_eq!(run.settle(Input::Draining(1), seconds(5.0)), [request(3)]);
}
