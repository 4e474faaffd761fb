//! Services and Ingresses for the driver's UI and for its further ports.

use std::collections::{BTreeMap, BTreeSet};

use axum::http::Uri;
use firesteel_crds::{Faults, ServiceOptions, stated};
use k8s_openapi::api::core::v1::Service;
use k8s_openapi::api::networking::v1::Ingress;
use kube::ResourceExt;
use kube::api::ApiResource;
use serde_json::json;

use super::Setup;
use crate::names;

pub(super) const DEFAULT_UI_PORT: u16 = 4040;

const NGINX: &str = "nginx.ingress.kubernetes.io/";
/// The annotations with which ingress-nginx reads a Secret or a ConfigMap, named as `namespace/name`.
const NGINX_REFERENCES: [&str; 6] = [
    "auth-secret",
    "auth-tls-secret",
    "proxy-ssl-secret",
    "auth-proxy-set-headers",
    "custom-headers",
    "fastcgi-params-configmap",
];

/// One port of the driver, and the Service in front of it.
struct Endpoint<'a> {
    /// Where the manifest has `options`.
    field: &'a str,
    options: &'a ServiceOptions,
    service: String,
    port: i32,
    target_port: i32,
    default_port_name: String,
}

pub(super) fn attach(setup: &mut Setup) -> Result<(), Faults> {
    ui(setup)?;
    further_ports(setup)
}

fn ui(setup: &mut Setup) -> Result<(), Faults> {
    let (application, policy) = (setup.application, setup.policy);
    let own = application.spec.spark_ui_options.as_ref();
    let Some(target_port) = setup.ui_port()?.filter(|_| policy.ui_service) else {
        if own.is_some() {
            let reason = match policy.ui_service {
                true => "sparkConf turns the UI off, or leaves its port to chance",
                false => "the operator is set to make no Service for UIs",
            };
            setup.note("spec.sparkUIOptions", reason);
        }
        return Ok(());
    };
    let endpoint = Endpoint {
        field: "spec.sparkUIOptions",
        options: &own.cloned().unwrap_or_default(),
        service: names::suffixed(application.name(), "ui-svc"),
        port: own.map_or(target_port.into(), |own| own.service_port.unwrap_or(DEFAULT_UI_PORT.into())),
        target_port: target_port.into(),
        default_port_name: "spark-driver-ui-port".to_owned(),
    };
    service(setup, &endpoint);
    let address = format!("{}.{}.svc:{}", endpoint.service, setup.namespace(), endpoint.port);
    let info = &mut setup.attached.info;
    info.web_ui_service_name = Some(endpoint.service.clone());
    info.web_ui_port = Some(endpoint.port);
    info.web_ui_address = Some(address);

    let Some(format) = stated(&policy.ingress_url_format) else {
        note_idle_ingress_options(setup, &endpoint, "the operator has no format for the URLs of UIs");
        return Ok(());
    };
    let url = Url::new(format, setup)
        .map_err(|problem| Faults::one("", format!("the operator's format for the URLs of UIs {problem}")))?;
    let name = names::suffixed(application.name(), "ui-ingress");
    ingress(setup, &endpoint, &name, &url)?;
    if !url.path.is_empty() {
        setup.conf.set_if_missing("spark.ui.proxyBase", &url.path);
        setup.conf.set_if_missing("spark.ui.proxyRedirectUri", "/");
    }
    setup.attached.info.web_ui_ingress_name = Some(name);
    setup.attached.info.web_ui_ingress_address = Some(url.whole);
    Ok(())
}

fn further_ports(setup: &mut Setup) -> Result<(), Faults> {
    let application = setup.application;
    let mut ports = BTreeSet::new();
    for (index, entry) in application.spec.driver_ingress_options.iter().enumerate() {
        let field = format!("spec.driverIngressOptions[{index}]");
        let port = match entry.service.service_port {
            Some(port) if ports.insert(port) => port,
            Some(port) => return Err(Faults::one(format!("{field}.servicePort"), format!("repeats {port}"))),
            None => return Err(Faults::one(format!("{field}.servicePort"), "is required")),
        };
        let endpoint = Endpoint {
            field: &field,
            options: &entry.service,
            service: names::suffixed(application.name(), &format!("driver-{port}")),
            port,
            target_port: port,
            default_port_name: format!("driver-ing-{port}"),
        };
        service(setup, &endpoint);
        if let Some(format) = stated(&entry.ingress_url_format) {
            let url = Url::new(format, setup)
                .map_err(|problem| Faults::one(format!("{field}.ingressURLFormat"), problem))?;
            ingress(setup, &endpoint, &names::suffixed(application.name(), &format!("ing-{port}")), &url)?;
        } else {
            note_idle_ingress_options(setup, &endpoint, "there is no ingressURLFormat beside it");
        }
    }
    Ok(())
}

fn note_idle_ingress_options(setup: &mut Setup, endpoint: &Endpoint, reason: &str) {
    let Endpoint { field, options, .. } = endpoint;
    if !options.ingress_annotations.is_empty() {
        setup.note(&format!("{field}.ingressAnnotations"), reason);
    }
    if !options.ingress_tls.is_empty() {
        setup.note(&format!("{field}.ingressTLS"), reason);
    }
}

fn service(setup: &mut Setup, endpoint: &Endpoint) {
    let options = endpoint.options;
    let spec = json!({
        "type": stated(&options.service_type).unwrap_or("ClusterIP"),
        "selector": setup.driver_selector(),
        "ports": [{
            "name": stated(&options.service_port_name).unwrap_or(&endpoint.default_port_name),
            "port": endpoint.port,
            "targetPort": endpoint.target_port,
        }],
    });
    let service = setup.add(ApiResource::erase::<Service>(&()), &endpoint.service, json!({ "spec": spec }));
    service.annotations_mut().extend(options.service_annotations.clone());
    for (key, value) in options.service_labels.clone() {
        service.labels_mut().entry(key).or_insert(value);
    }
}

/// The manifest's annotations and TLS entries replace the operator's, and do not add to them.
fn ingress(setup: &mut Setup, endpoint: &Endpoint, name: &str, url: &Url) -> Result<(), Faults> {
    let (ServiceOptions { ingress_annotations, ingress_tls, .. }, policy) = (endpoint.options, setup.policy);
    stay_in_namespace(ingress_annotations, endpoint.field, setup.namespace())?;
    let mut annotations =
        if ingress_annotations.is_empty() { &policy.ingress_annotations } else { ingress_annotations }
            .clone();
    let path = if url.path.is_empty() {
        "/".to_owned()
    } else {
        annotations.insert(format!("{NGINX}rewrite-target"), "/$2".to_owned());
        format!("{}(/|$)(.*)", url.path)
    };
    let backend = json!({ "service": { "name": endpoint.service, "port": { "number": endpoint.port } } });
    let paths = json!([{ "path": path, "pathType": "ImplementationSpecific", "backend": backend }]);
    let mut spec = json!({
        "rules": [{ "host": url.host, "http": { "paths": paths } }],
        "tls": if ingress_tls.is_empty() { &policy.ingress_tls } else { ingress_tls },
    });
    if let Some(class) = stated(&policy.ingress_class_name) {
        spec["ingressClassName"] = class.into();
    }
    let ingress = setup.add(ApiResource::erase::<Ingress>(&()), name, json!({ "spec": spec }));
    ingress.metadata.annotations = Some(annotations);
    Ok(())
}

/// An ingress controller follows these references with its own rights, which span the cluster.
fn stay_in_namespace(annotations: &BTreeMap<String, String>, field: &str, own: &str) -> Result<(), Faults> {
    let mut faults = Faults::default();
    for key in NGINX_REFERENCES.map(|name| format!("{NGINX}{name}")) {
        let named = annotations.get(&key).and_then(|value| value.split_once('/'));
        if named.is_some_and(|(namespace, _)| namespace != own) {
            faults.add(format!("{field}.ingressAnnotations[{key}]"), format!("must name an object in {own}"));
        }
    }
    faults.into_result()
}

struct Url {
    whole: String,
    /// Empty for any host.
    host: String,
    /// Without a final slash.
    path: String,
}

impl Url {
    /// The error never quotes the URL, which may hold credentials.
    fn new(format: &str, setup: &Setup) -> Result<Self, &'static str> {
        let mut whole = fill(format, setup)?;
        if !whole.contains("://") {
            whole.insert_str(0, "http://");
        }
        const NOT_A_URL: &str = "must give a URL with a host or a path, and no user, query or fragment";
        if whole.contains(['@', '?', '#']) {
            return Err(NOT_A_URL);
        }
        let without_host = whole.split_once("://").map(|(_, rest)| rest).filter(|rest| rest.starts_with('/'));
        let uri: Uri = without_host.unwrap_or(&whole).parse().map_err(|_| NOT_A_URL)?;
        let host = uri.host().unwrap_or_default().to_owned();
        Ok(Self { host, path: uri.path().trim_end_matches('/').to_owned(), whole })
    }
}

fn fill(format: &str, setup: &Setup) -> Result<String, &'static str> {
    let mut parts = format.split("{{");
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (variable, rest) = part.split_once("}}").unwrap_or_default();
        filled += match variable.trim() {
            "$appName" => setup.application.name(),
            "$appNamespace" => setup.namespace(),
            "$appId" => &setup.run.spark_application_id,
            _ => return Err("has a variable other than {{$appName}}, {{$appNamespace}} and {{$appId}}"),
        };
        filled += rest;
    }
    Ok(filled)
}
