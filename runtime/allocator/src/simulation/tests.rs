use super::*;

const START: Duration = Duration::from_secs(10);

#[test]
fn time_and_cost_are_as_worked_out_by_hand() {
    let jobs = vec![Job { pause: 0, stages: vec![vec![10_000; 3], vec![1_000]] }];
    let workload = Workload { starts: vec![5_000], capacity: None, jobs };
    let figures = |ramp| {
        let run = workload.run(&SparkConf::from_iter([(RAMP_KEY, ramp)])).unwrap();
        (run.job_seconds, run.executor_seconds)
    };
    // One executor is requested after a second, and two after another.
    assert_eq!(figures("doubling"), (18.0, 17.0 + 2.0 * 16.0));
    assert_eq!(figures("predictive"), (16.0, 3.0 * 16.0));
}

#[test]
fn a_seed_decides_everything() {
    let compare = |seeds| SCENARIOS[0].compare(seeds, START, &SparkConf::new()).unwrap();
    assert_eq!(compare(0..2), compare(0..2));
    assert_ne!(compare(0..2), compare(1..3));
}

/// These seeds are neither the ones that the ramp was tuned on nor those of the manual's table.
#[test]
fn the_predictive_ramp_is_never_slower_costs_about_the_same_at_worst_and_saves_30_percent_at_best() {
    let mut best = 0.0_f64;
    for scenario in SCENARIOS.iter().filter(|scenario| scenario.max_executors <= 500) {
        let seeds = if scenario.max_executors <= 10 { 100..110 } else { 100..102 };
        let comparison = scenario.compare(seeds, START, &SparkConf::new()).unwrap();
        let time = comparison.change(|run| run.job_seconds);
        let cost = comparison.change(|run| run.executor_seconds);
        assert!(time < 0.0 && cost < 0.05, "{} to {}: {time} {cost}", scenario.name, scenario.max_executors);
        best = best.min(cost);
    }
    assert!(best < -0.3, "{best}");
}

#[test]
fn ten_thousand_executors_come_and_go() {
    let jobs =
        vec![Job { pause: 0, stages: vec![vec![100_000; 10_000]] }, Job { pause: 61_000, stages: vec![] }];
    let conf = SparkConf::from_iter([("spark.kubernetes.allocation.batch.size", "500")]);
    let run = Workload { starts: vec![10_000], capacity: None, jobs }.run(&conf).unwrap();
    let counts = || run.trace.iter().map(|sample| sample.executors);
    assert_eq!((run.requested, counts().max(), counts().next_back()), (10_000, Some(10_000), Some(0)));
}
