//! The workloads as Ascent programs, once for its serial build and once for its parallel one.

macro_rules! workloads {
    ($module:ident, $compile:ident) => {
        pub mod $module {
            use crate::facts::{pairs, triples};
            use ascent::aggregators::count;
            use ascent::{$compile, Dual};

            $compile! {
                struct Closure;
                relation edge(i64, i64);
                relation path(i64, i64);
                path(a, b) <-- edge(a, b);
                path(a, c) <-- path(a, b), edge(b, c);
            }

            $compile! {
                struct SameGeneration;
                relation parent(i64, i64);
                relation same(i64, i64);
                same(a, b) <-- parent(p, a), parent(p, b), if a != b;
                same(a, b) <-- same(p, q), parent(p, a), parent(q, b);
            }

            $compile! {
                struct Andersen;
                relation address(i64, i64);
                relation assign(i64, i64);
                relation load(i64, i64);
                relation store(i64, i64);
                relation points(i64, i64);
                points(p, o) <-- address(p, o);
                points(p, o) <-- assign(p, q), points(q, o);
                points(p, o) <-- load(p, q), points(q, r), points(r, o);
                points(r, o) <-- store(p, q), points(p, r), points(q, o);
            }

            $compile! {
                struct Aliases;
                relation assign(i64, i64);
                relation deref(i64, i64);
                relation flow(i64, i64);
                relation value_alias(i64, i64);
                relation memory_alias(i64, i64);
                flow(x, y), flow(x, x), flow(y, y), memory_alias(x, x), memory_alias(y, y) <-- assign(x, y);
                flow(x, y) <-- assign(x, z), memory_alias(z, y);
                flow(x, y) <-- flow(x, z), flow(z, y);
                memory_alias(x, w) <-- deref(y, x), value_alias(y, z), deref(z, w);
                value_alias(x, y) <-- flow(z, x), flow(z, y);
                value_alias(x, y) <-- flow(z, x), memory_alias(z, w), flow(w, y);
            }

            $compile! {
                struct ShortestPaths;
                relation road(i64, i64, i64);
                lattice distance(i64, Dual<i64>);
                distance(0, Dual(0));
                distance(b, Dual(d + w)) <-- distance(a, ?Dual(d)), road(a, b, w);
            }

            $compile! {
                struct Triangles;
                relation edge(i64, i64);
                relation triangle(i64, i64, i64);
                triangle(a, b, c) <-- edge(a, b), edge(b, c), edge(a, c);
            }

            $compile! {
                struct Liveness;
                relation block(i64, i64);
                relation edge(i64, i64);
                relation reads(i64, i64);
                relation writes(i64, i64);
                relation live_in(i64, i64);
                relation live_out(i64, i64);
                relation dead_store(i64, i64);
                relation pressure(i64, i64);
                relation crowded(i64);
                live_in(b, v) <-- reads(b, v);
                live_out(a, v) <-- edge(a, b), live_in(b, v);
                live_in(b, v) <-- live_out(b, v), !writes(b, v);
                dead_store(b, v) <-- writes(b, v), !live_out(b, v);
                pressure(b, n as i64) <-- block(_, b), agg n = count() in live_out(b, _);
                crowded(b) <-- pressure(b, n), if *n > 32;
            }

            $compile! {
                struct Dominators;
                relation block(i64, i64);
                relation edge(i64, i64);
                relation entry(i64, i64);
                relation avoids(i64, i64);
                relation dominates(i64, i64);
                relation depth(i64, i64);
                relation immediate(i64, i64);
                avoids(d, e) <-- entry(f, e), block(f, d), if d != e;
                avoids(d, n) <-- avoids(d, m), edge(m, n), if n != d;
                dominates(d, n) <-- block(f, d), block(f, n), !avoids(d, n);
                depth(n, k as i64) <-- block(_, n), agg k = count() in dominates(_, n);
                immediate(d, n) <-- dominates(d, n), depth(d, k), depth(n, k + 1);
            }

            /// Runs a workload on the facts in the working folder, and returns the sizes of the tables that it derives.
            pub fn run(workload: &str) -> Result<Vec<(&'static str, usize)>, String> {
                Ok(match workload {
                    "closure" => {
                        let mut p = Closure { edge: pairs("edge")?, ..Default::default() };
                        p.run();
                        let sizes = vec![("path", p.path.len())];
                        crate::leave(p, sizes)
                    }
                    "same-generation" => {
                        let mut p = SameGeneration { parent: pairs("parent")?, ..Default::default() };
                        p.run();
                        let sizes = vec![("same", p.same.len())];
                        crate::leave(p, sizes)
                    }
                    "andersen" => {
                        let mut p = Andersen {
                            address: pairs("address")?,
                            assign: pairs("assign")?,
                            load: pairs("load")?,
                            store: pairs("store")?,
                            ..Default::default()
                        };
                        p.run();
                        let sizes = vec![("points", p.points.len())];
                        crate::leave(p, sizes)
                    }
                    "aliases" => {
                        let mut p = Aliases { assign: pairs("assign")?, deref: pairs("deref")?, ..Default::default() };
                        p.run();
                        let sizes = vec![
                            ("flow", p.flow.len()),
                            ("value-alias", p.value_alias.len()),
                            ("memory-alias", p.memory_alias.len()),
                        ];
                        crate::leave(p, sizes)
                    }
                    "shortest-paths" => {
                        let mut p = ShortestPaths { road: triples("road")?, ..Default::default() };
                        p.run();
                        let sizes = vec![("distance", p.distance.len())];
                        crate::leave(p, sizes)
                    }
                    "triangles" => {
                        let mut p = Triangles { edge: pairs("edge")?, ..Default::default() };
                        p.run();
                        let sizes = vec![("triangle", p.triangle.len())];
                        crate::leave(p, sizes)
                    }
                    "liveness" => {
                        let mut p = Liveness {
                            block: pairs("block")?,
                            edge: pairs("edge")?,
                            reads: pairs("reads")?,
                            writes: pairs("writes")?,
                            ..Default::default()
                        };
                        p.run();
                        let sizes = vec![
                            ("live-in", p.live_in.len()),
                            ("live-out", p.live_out.len()),
                            ("dead-store", p.dead_store.len()),
                            ("pressure", p.pressure.len()),
                            ("crowded", p.crowded.len()),
                        ];
                        crate::leave(p, sizes)
                    }
                    "dominators" => {
                        let mut p = Dominators { block: pairs("block")?, edge: pairs("edge")?, entry: pairs("entry")?, ..Default::default() };
                        p.run();
                        let sizes = vec![
                            ("avoids", p.avoids.len()),
                            ("dominates", p.dominates.len()),
                            ("depth", p.depth.len()),
                            ("immediate", p.immediate.len()),
                        ];
                        crate::leave(p, sizes)
                    }
                    _ => return Err(format!("there is no workload {workload:?}")),
                })
            }
        }
    };
}

workloads!(serial, ascent);
workloads!(parallel, ascent_par);
