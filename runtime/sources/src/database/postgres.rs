//! PostgreSQL's client, and its types as Spark sees them.

use std::error::Error;

use arrow::datatypes::DataType;
use async_trait::async_trait;
use firesteel_types::{Result, SparkError, data_type};
use futures::stream::{BoxStream, StreamExt, TryStreamExt};
use itertools::Itertools;
use tokio::task::JoinHandle;
use tokio_postgres::config::SslMode;
use tokio_postgres::types::{self, Type};
use tokio_postgres::{Client, Config, SimpleQueryMessage};

use super::target::{Protection, Target};
use super::values::decimal;
use super::{Column, Connection, Kind, Row, failure, tls, unreadable_type};

struct Postgres {
    client: Client,
    socket: JoinHandle<Result<(), tokio_postgres::Error>>,
}

pub async fn connect(target: &Target) -> Result<Box<dyn Connection>> {
    let mut config = Config::new();
    config.host(&target.host).port(target.port).application_name("Firesteel").ssl_mode(
        match target.protection {
            Protection::Plain => SslMode::Disable,
            Protection::Preferred => SslMode::Prefer,
            Protection::Encrypted | Protection::Verified => SslMode::Require,
        },
    );
    target.database.iter().for_each(|name| _ = config.dbname(name));
    target.user.iter().for_each(|name| _ = config.user(name));
    target.password.iter().for_each(|password| _ = config.password(password));
    let (client, socket) = config.connect(tls::connector(target)?).await.map_err(explain)?;
    Ok(Box::new(Postgres { client, socket: tokio::spawn(socket) }))
}

fn explain(error: tokio_postgres::Error) -> SparkError {
    match error.as_db_error() {
        Some(answer) => failure(Some(answer.code().code()), answer.message()),
        None => {
            failure(None, std::iter::successors(Some(&error as &dyn Error), |&own| own.source()).join(": "))
        }
    }
}

#[async_trait]
impl Connection for Postgres {
    async fn execute(&mut self, sql: &str) -> Result<()> {
        self.client.batch_execute(sql).await.map_err(explain)
    }

    async fn describe(&mut self, query: &str) -> Result<Vec<(String, Result<Column>)>> {
        let statement = self.client.prepare(query).await.map_err(explain)?;
        let column = |own: &tokio_postgres::Column| match spark_type(own.type_(), own.type_modifier()) {
            Some((data_type, kind)) => Ok(Column { name: own.name().to_owned(), data_type, kind }),
            None => Err(unreadable_type(own.name(), own.type_())),
        };
        Ok(statement.columns().iter().map(|own| (own.name().to_owned(), column(own))).collect())
    }

    async fn rows(self: Box<Self>, query: String) -> Result<BoxStream<'static, Result<Row>>> {
        let messages = self.client.simple_query_raw(&query).await.map_err(explain)?;
        let row = move |message| {
            let _open_meanwhile = &self;
            let SimpleQueryMessage::Row(row) = message else { return std::future::ready(Ok(None)) };
            std::future::ready(
                (0..row.len()).map(|at| Ok(row.try_get(at)?.map(Vec::from))).try_collect().map(Some),
            )
        };
        Ok(messages.try_filter_map(row).map_err(explain).boxed())
    }
}

/// Left alone, the client would read an abandoned result to its end.
impl Drop for Postgres {
    fn drop(&mut self) {
        self.socket.abort();
    }
}

fn spark_type(own: &Type, modifier: i32) -> Option<(DataType, Kind)> {
    let plain = match *own {
        Type::BOOL => DataType::Boolean,
        Type::INT2 => DataType::Int16,
        Type::INT4 => DataType::Int32,
        Type::INT8 | Type::OID => DataType::Int64,
        Type::FLOAT4 => DataType::Float32,
        Type::FLOAT8 => DataType::Float64,
        // Its values are rounded as they are read.
        Type::NUMERIC if modifier < 0 => return Some((DataType::Decimal128(38, 18), Kind::Opaque)),
        Type::NUMERIC => decimal((modifier - 4) >> 16, (modifier - 4) & 0xffff)?,
        Type::TEXT | Type::VARCHAR => data_type::STRING,
        Type::BYTEA => data_type::BINARY,
        Type::DATE => DataType::Date32,
        Type::TIMESTAMPTZ => data_type::timestamp(),
        Type::TIMESTAMP => return Some((data_type::timestamp(), Kind::WallClock)),
        Type::BIT if modifier == 1 => return Some((DataType::Boolean, Kind::Opaque)),
        Type::BIT | Type::VARBIT | Type::MONEY | Type::TIME | Type::TIMETZ => return None,
        _ => {
            let types::Kind::Array(element) = own.kind() else {
                return Some((data_type::STRING, Kind::Opaque));
            };
            return spark_type(element, modifier).map(|(element, kind)| (data_type::array(element), kind));
        }
    };
    Some((plain, Kind::Plain))
}
