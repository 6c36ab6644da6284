//! The routes of version 1, and the token that guards them.

use std::sync::Arc;

use axum::{
    Router,
    body::Bytes,
    extract::{Query, Request, State, rejection::QueryRejection},
    http::{StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{MethodRouter, get, post},
};
use pir_store::{Catalog, NodeStore};
use serde::Deserialize;

use super::{
    Shared,
    generation::Health,
    query,
    refusal::{Refusal, discard},
    stream,
};

/// How much of a byte range is read from the mapping at a time.
const RANGE_BLOCK_BYTES: usize = 256 << 10;

type Reply = Result<Response, Refusal>;

pub(super) fn router(shared: Arc<Shared>) -> Router {
    let chunks = |shared, span| range(shared, span, NodeStore::chunks);
    let hashes = |shared, span| range(shared, span, NodeStore::chunk_hashes);
    let routes: [(&str, MethodRouter<Arc<Shared>>); 7] = [
        ("health", get(health)),
        ("node", get(node)),
        ("catalog", get(catalog)),
        ("query", post(query::post)),
        ("chunks", get(chunks)),
        ("hashes", get(hashes)),
        ("metrics", get(metrics)),
    ];
    let mut router = Router::new();
    for (name, route) in routes {
        let guard = middleware::from_fn_with_state((Arc::clone(&shared), name), guard);
        router = router.route(&format!("/v1/{name}"), route.layer(guard));
    }
    let unknown = async |request: Request| {
        discard(request.into_body());
        let cause = "no such route; this node serves version 1, as in /v1/node";
        Refusal::new(StatusCode::NOT_FOUND, cause)
    };
    let wrong_method = async || {
        let cause = "wrong method; /v1/query takes POST and the other routes take GET";
        Refusal::new(StatusCode::METHOD_NOT_ALLOWED, cause)
    };
    router
        .fallback(unknown)
        .method_not_allowed_fallback(wrong_method)
        .with_state(shared)
}

/// Checks the token and counts the request. Health needs no token, for load balancers' sake.
async fn guard(
    State((shared, route)): State<(Arc<Shared>, &'static str)>,
    request: Request,
    next: Next,
) -> Response {
    let token = shared.options.token.as_deref();
    let response = if route == "health" || token.is_none_or(|token| bears(&request, token)) {
        next.run(request).await
    } else {
        discard(request.into_body());
        let cause = "the bearer token is missing or wrong";
        Refusal::new(StatusCode::UNAUTHORIZED, cause).into_response()
    };
    shared.metrics.request(route, response.status().as_u16());
    response
}

fn bears(request: &Request, token: &str) -> bool {
    let value = request.headers().get(header::AUTHORIZATION);
    let credentials = value.and_then(|value| value.to_str().ok()?.split_once(' '));
    credentials.is_some_and(|(scheme, given)| {
        // Hashes compare in constant time, and do not show the token's length either.
        scheme.eq_ignore_ascii_case("bearer")
            && blake3::hash(given.trim().as_bytes()) == blake3::hash(token.as_bytes())
    })
}

async fn health(State(shared): State<Arc<Shared>>) -> Reply {
    shared.generation().await?.health().await.node()?;
    Ok("ok\n".into_response())
}

async fn node(State(shared): State<Arc<Shared>>) -> Reply {
    let generation = shared.generation().await?;
    let is_rotten = matches!(generation.health().await, Health::Rotten);
    let (catalog, shape) = (generation.store.catalog(), generation.node.shape());
    let description = serde_json::json!({
        "position": generation.store.position(),
        "catalog": catalog.digest().to_string(),
        "generation": catalog.generation(),
        "field_bits": shape.field.bits(),
        "polynomial": shape.field.polynomial().unwrap_or(0),
        "records": shape.records,
        "chunk_bytes": shape.chunk_bytes,
        "max_rows": shared.options.max_rows,
        "max_query_bytes": shared.options.max_query_bytes,
        "encodings": ["field", "bits", "field-cells", "bit-cells"],
        "rotten": is_rotten,
    });
    Ok(fresh("application/json", format!("{description}\n")))
}

async fn catalog(State(shared): State<Arc<Shared>>) -> Reply {
    /// Lets every connection share the one copy.
    struct CatalogBytes(Catalog);

    impl AsRef<[u8]> for CatalogBytes {
        fn as_ref(&self) -> &[u8] {
            self.0.as_bytes()
        }
    }

    let catalog = shared.generation().await?.store.catalog().clone();
    let bytes = Bytes::from_owner(CatalogBytes(catalog));
    Ok(fresh("application/octet-stream", bytes))
}

#[derive(Deserialize)]
struct Span {
    offset: u64,
    length: u64,
}

async fn range(
    State(shared): State<Arc<Shared>>,
    span: Result<Query<Span>, QueryRejection>,
    file: fn(&NodeStore) -> &[u8],
) -> Reply {
    let Query(Span { offset, length }) =
        span.map_err(|_| Refusal::bad("name a range of bytes, as in ?offset=0&length=1024"))?;
    let store = Arc::clone(&shared.generation().await?.store);
    let size = file(&store).len() as u64;
    let Some(end) = offset.checked_add(length).filter(|&end| end <= size) else {
        let cause = format!("the range ends past the {size} bytes that there are");
        return Err(Refusal::new(StatusCode::RANGE_NOT_SATISFIABLE, cause));
    };
    let slot = shared.admission.admit(0, RANGE_BLOCK_BYTES).await?;
    let server = Arc::clone(&shared);
    let block = move |start: usize| {
        let (server, store) = (Arc::clone(&server), Arc::clone(&store));
        // The copy takes the page faults, which would otherwise block an I/O thread.
        let copy = move || {
            let rest = &file(&store)[start..end as usize];
            let block = rest[..rest.len().min(RANGE_BLOCK_BYTES)].to_vec();
            (!store.has_read_error()).then_some(block)
        };
        async move {
            let copied = server.admission.in_turn(copy).await;
            copied
                .ok_or_else(Refusal::failed)?
                .ok_or_else(Refusal::rotten)
        }
    };
    let starts = (offset as usize..end as usize).step_by(RANGE_BLOCK_BYTES);
    stream::respond(shared, slot, Vec::new(), length, starts.map(block)).await
}

async fn metrics(State(shared): State<Arc<Shared>>) -> Response {
    let generation = shared.generation().await.ok();
    let in_use = shared.admission.slots_in_use() as u64;
    let health = match &generation {
        Some(generation) => generation.health().await,
        None => Health::Unchecked,
    };
    let [rotten, checking, healthy] = [
        matches!(health, Health::Rotten),
        health.is_checking(),
        health.node().is_ok(),
    ]
    .map(u64::from);
    let mut gauges = vec![
        ("slots_in_use", "Answers and ranges under way.", in_use),
        ("healthy", "Whether the node answers queries.", healthy),
        ("rotten", "Whether its chunks were found damaged.", rotten),
        ("checking", "Whether they are being checked.", checking),
    ];
    if let Some(generation) = generation {
        let store = &generation.store;
        let (position, bytes) = (store.position() as u64, store.chunks().len() as u64);
        let number = store.catalog().generation();
        gauges.extend([
            ("position", "The node's position in the code.", position),
            ("generation", "The generation of the catalog.", number),
            ("stored_bytes", "The size of the node's chunks.", bytes),
        ]);
    }
    fresh("text/plain; version=0.0.4", shared.metrics.render(&gauges))
}

/// A response that no cache may keep, since it changes with the folder.
fn fresh(content_type: &'static str, body: impl IntoResponse) -> Response {
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, body).into_response()
}
