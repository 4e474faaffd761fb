//! The client of MySQL and MariaDB, and their types as Spark sees them.

use std::path::PathBuf;

use arrow::datatypes::DataType;
use async_trait::async_trait;
use firesteel_types::{Result, SparkError, data_type};
use futures::stream::{BoxStream, StreamExt, TryStreamExt};
use mysql_async::consts::{ColumnFlags, ColumnType};
use mysql_async::prelude::{Query, Queryable};
use mysql_async::{Conn, DriverError, Error, OptsBuilder, SslOpts, Value};

use super::target::{Protection, Target};
use super::values::decimal;
use super::{Column, Connection, Kind, Row, failure, unreadable_type};

const BINARY_CHARSET: u16 = 63;

struct MySql(Conn);

pub async fn connect(target: &Target) -> Result<Box<dyn Connection>> {
    let plain = OptsBuilder::default()
        .ip_or_hostname(&target.host)
        .tcp_port(target.port)
        .db_name(target.database.as_ref())
        .user(target.user.as_ref())
        .pass(target.password.as_ref())
        .prefer_socket(false);
    let trusts_any = target.protection != Protection::Verified;
    let tls = SslOpts::default()
        .with_danger_accept_invalid_certs(trusts_any)
        .with_danger_skip_domain_validation(trusts_any)
        .with_disable_built_in_roots(target.authority.is_some())
        .with_root_certs(target.authority.iter().map(|file| PathBuf::from(file).into()).collect());
    let first = plain.clone().ssl_opts((target.protection != Protection::Plain).then_some(tls));
    let connection = match Conn::new(first).await {
        Err(Error::Driver(DriverError::NoClientSslFlagFromServer))
            if target.protection == Protection::Preferred =>
        {
            Conn::new(plain).await
        }
        outcome => outcome,
    };
    Ok(Box::new(MySql(connection.map_err(explain)?)))
}

fn explain(error: Error) -> SparkError {
    match error {
        Error::Server(answer) => failure(Some(&answer.state), answer.message),
        other => failure(None, other),
    }
}

#[async_trait]
impl Connection for MySql {
    async fn execute(&mut self, sql: &str) -> Result<()> {
        self.0.query_drop(sql).await.map_err(explain)
    }

    async fn describe(&mut self, query: &str) -> Result<Vec<(String, Result<Column>)>> {
        let result = self.0.query_iter(query).await.map_err(explain)?;
        let column = |own: &mysql_async::Column| match spark_type(own) {
            Some((data_type, kind)) => Ok(Column { name: own.name_str().into_owned(), data_type, kind }),
            None => Err(unreadable_type(
                &own.name_str(),
                format!("{:?}", own.column_type()).trim_start_matches("MYSQL_TYPE_"),
            )),
        };
        let columns =
            result.columns_ref().iter().map(|own| (own.name_str().into_owned(), column(own))).collect();
        result.drop_result().await.map_err(explain).map(|()| columns)
    }

    async fn rows(self: Box<Self>, query: String) -> Result<BoxStream<'static, Result<Row>>> {
        let rows = query.stream::<mysql_async::Row, _>(self.0).await.map_err(explain)?;
        let bytes = |value| if let Value::Bytes(bytes) = value { Some(bytes) } else { None };
        Ok(rows.map_ok(move |row| row.unwrap().into_iter().map(bytes).collect()).map_err(explain).boxed())
    }
}

fn spark_type(column: &mysql_async::Column) -> Option<(DataType, Kind)> {
    use ColumnType::*;
    let (is_unsigned, length) = (column.flags().contains(ColumnFlags::UNSIGNED_FLAG), column.column_length());
    let either = |signed, unsigned| if is_unsigned { unsigned } else { signed };
    let plain = match column.column_type() {
        MYSQL_TYPE_TINY | MYSQL_TYPE_BIT if length == 1 => return Some((DataType::Boolean, Kind::Opaque)),
        MYSQL_TYPE_TINY => either(DataType::Int8, DataType::Int16),
        MYSQL_TYPE_SHORT => either(DataType::Int16, DataType::Int32),
        MYSQL_TYPE_INT24 => DataType::Int32,
        MYSQL_TYPE_LONG => either(DataType::Int32, DataType::Int64),
        MYSQL_TYPE_LONGLONG => either(DataType::Int64, DataType::Decimal128(20, 0)),
        MYSQL_TYPE_FLOAT => either(DataType::Float32, DataType::Float64),
        MYSQL_TYPE_DOUBLE => DataType::Float64,
        MYSQL_TYPE_DECIMAL | MYSQL_TYPE_NEWDECIMAL => {
            // The length counts the sign and the point.
            let scale = i32::from(column.decimals());
            decimal(i32::try_from(length).ok()? - i32::from(!is_unsigned) - i32::from(scale > 0), scale)?
        }
        MYSQL_TYPE_DATE | MYSQL_TYPE_NEWDATE => DataType::Date32,
        MYSQL_TYPE_DATETIME | MYSQL_TYPE_TIMESTAMP => return Some((data_type::timestamp(), Kind::WallClock)),
        MYSQL_TYPE_TIME | MYSQL_TYPE_YEAR => return None,
        MYSQL_TYPE_JSON | MYSQL_TYPE_NULL => return Some((data_type::STRING, Kind::Opaque)),
        _ if column.character_set() == BINARY_CHARSET => data_type::BINARY,
        _ => data_type::STRING,
    };
    Some((plain, Kind::Plain))
}
