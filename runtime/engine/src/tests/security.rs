//! Only an application's own executors join it.

use firesteel_credentials::{Credentials, Token};

use super::*;

#[test]
fn an_executor_needs_both_the_certificate_and_the_token() {
    run(async {
        let [own, other] = [(); 2].map(|()| Credentials::generate([]).unwrap());
        let security = Security::from(Some(own.clone()));
        let cluster = Cluster::start(DriverConfig { security, ..DriverConfig::new(APPLICATION, 2, 1) }).await;

        let strangers = [
            (Security::Open, "did not accept"),
            (Some(other).into(), "certificate"),
            (Some(Credentials { token: Token::random(), ..own }).into(), "token is not this application's"),
        ];
        for (security, cause) in strangers {
            let Executor { exit, threads: _alive, eviction: _not_evicted } =
                Executor::start(ExecutorConfig { security, ..cluster.executor_config("1") });
            let error = exit.await.unwrap().unwrap_err().message;
            assert!(error.contains(cause), "{error}");
        }

        let _executors = [cluster.executor("1"), cluster.executor("2")];
        let query = "SELECT count(DISTINCT value % 1000) FROM range(20000)";
        assert_eq!(collect(sql(&context(&cluster.engine, 4), query).await).await.unwrap(), ["1000"]);
    });
}
