//! The figures that a sweep keeps of each run.

use serde::Serialize;
use serde_json::Value;
use simsoc_sim::MissClass;

use crate::counters::CoreReport;
use crate::report::Report;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Metric {
    /// The column in CSV, and the field in JSON.
    pub name: &'static str,
    /// What heads a table's column or a chart's axis.
    pub label: &'static str,
    pub(crate) best: Best,
    /// Whether it runs from 0 to 1 and is shown in percent.
    pub(crate) is_share: bool,
    /// Whether it is in cycles, though its label does not say so.
    is_time: bool,
    #[serde(skip)]
    pub(crate) of: fn(&Report) -> Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Best {
    Lowest,
    Highest,
    Neither,
}

const fn cost(name: &'static str, label: &'static str, of: fn(&Report) -> Option<Value>) -> Metric {
    Metric { name, label, best: Best::Lowest, is_share: false, is_time: false, of }
}

impl Metric {
    const fn best(self, best: Best) -> Metric {
        Metric { best, ..self }
    }

    const fn time(self) -> Metric {
        Metric { is_time: true, ..self }
    }

    const fn share(self) -> Metric {
        Metric { is_share: true, ..self }
    }
}

/// These two are not figures of one report, so a sweep adds them itself.
pub(super) const SPEEDUP: &str = "speedup";
pub(super) const RUN_CYCLES: &str = "run_cycles";

pub const METRICS: &[Metric] = &[
    cost("cycles", "cycles", |r| Some(r.cycles.into())),
    cost("instructions", "instructions", |r| Some(r.instructions.into())).best(Best::Neither),
    cost("bus_transactions", "bus transactions", |r| Some(r.bus.transactions.into())),
    cost("bus_bytes", "bus bytes", |r| Some(r.bus.bytes.into())),
    cost("bus_utilization", "bus utilisation", |r| Some(r.bus.utilization.into()))
        .share()
        .best(Best::Neither),
    cost("bus_wait_mean", "mean bus queue", |r| per(r.bus.wait_cycles, r.bus.transactions)).time(),
    cost("messages", "directory messages", |r| {
        let on_network = r.network.as_ref().map(|network| network.messages);
        Some(on_network.or_else(|| Some(r.bus.messages.as_ref()?.total()))?.into())
    }),
    cost("cpi", "cycles per instruction", |r| per(r.core_cycles(), r.instructions)),
    cost("l1d_misses", "L1D misses", |r| Some(sum(r, misses).into())),
    cost("l1d_miss_rate", "L1D miss rate", |r| {
        per(sum(r, misses), sum(r, |core| core.l1d.reads + core.l1d.writes))
    })
    .share(),
    cost("true_sharing_misses", "true-sharing misses", |r| {
        Some(sum(r, |core| core.l1d.misses.get(MissClass::TrueSharing)).into())
    }),
    cost("false_sharing_misses", "false-sharing misses", |r| {
        Some(sum(r, |core| core.l1d.misses.get(MissClass::FalseSharing)).into())
    }),
    cost("invalidations", "invalidations", |r| Some(sum(r, |core| core.l1d.invalidations).into())),
    cost("writebacks", "write-backs", |r| Some(sum(r, |core| core.l1d.writebacks).into())),
    cost("cache_to_cache", "cache-to-cache transfers", |r| Some(r.bus.cache_to_cache.into()))
        .best(Best::Neither),
    cost("sc_failures", "failed sc", |r| Some(sum(r, |core| core.sc.failures).into())),
    cost("lock_acquisitions", "acquisitions", |r| Some(r.locks.first()?.acquisitions.into()))
        .best(Best::Neither),
    cost("lock_handovers", "hand-overs", |r| Some(r.locks.first()?.handovers.into()))
        .best(Best::Neither),
    cost("cycles_per_acquisition", "cycles per acquisition", |r| {
        per(r.cycles, r.locks.first()?.acquisitions)
    }),
    cost("bus_per_acquisition", "bus per acquisition", |r| {
        r.locks.first().and_then(|lock| per(lock.bus_transactions, lock.acquisitions))
    }),
    cost("bus_per_handover", "bus per hand-over", |r| {
        r.locks.first().and_then(|lock| per(lock.bus_transactions, lock.handovers))
    }),
    cost("lock_wait_mean", "mean lock wait", |r| Some(r.locks.first()?.wait_cycles.mean().into()))
        .time(),
    cost("lock_wait_max", "longest lock wait", |r| Some(r.locks.first()?.wait_cycles.max.into()))
        .time(),
    cost("lock_hold_mean", "mean lock hold", |r| Some(r.locks.first()?.hold_cycles.mean().into()))
        .time(),
    cost("lock_fairness", "fairness", |r| Some(r.locks.first()?.fairness.into()))
        .best(Best::Highest),
    cost("lock_most_ahead", "most served ahead", |r| Some(r.locks.first()?.most_ahead.into())),
    cost("barrier_episodes", "episodes", |r| Some(r.barriers.first()?.episodes.into()))
        .best(Best::Neither),
    cost("cycles_per_episode", "cycles per episode", |r| {
        per(r.cycles, r.barriers.first()?.episodes)
    }),
    cost("bus_per_episode", "bus per episode", |r| {
        r.barriers.first().and_then(|barrier| per(barrier.bus_transactions, barrier.episodes))
    }),
    cost("barrier_wait_mean", "mean barrier wait", |r| {
        Some(r.barriers.first()?.wait_cycles.mean().into())
    })
    .time(),
    cost("network_flits", "flits", |r| Some(r.network.as_ref()?.flits.into())),
    cost("network_latency_mean", "mean message latency", |r| {
        Some(r.network.as_ref()?.mean_latency.into())
    })
    .time(),
    cost("link_utilization_max", "busiest link", |r| {
        r.network
            .as_ref()?
            .links
            .iter()
            .map(|link| link.utilization)
            .reduce(f64::max)
            .map(Value::from)
    })
    .share(),
    cost("htm_commits", "commits", |r| Some(r.htm.as_ref()?.all.commits.into()))
        .best(Best::Neither),
    cost("htm_aborts", "aborts", |r| Some(r.htm.as_ref()?.all.aborts.total().into())),
    cost("htm_wasted_cycles", "cycles wasted by aborts", |r| {
        Some(r.htm.as_ref()?.all.wasted_cycles.into())
    }),
    cost(SPEEDUP, "speed-up", |_| None).best(Best::Highest),
    cost(RUN_CYCLES, "cycles of the whole run", |_| None),
    cost("threads", "threads", |r| {
        r.has_threads().then(|| r.waiting.waiting_by_thread.len().into())
    })
    .best(Best::Neither),
    cost("waiting_share", "time waiting", |r| per(r.waiting.waiting.total(), r.waiting.whole))
        .share(),
];

fn sum(report: &Report, count: fn(&CoreReport) -> u64) -> u64 {
    report.cores.iter().map(count).sum()
}

fn misses(core: &CoreReport) -> u64 {
    core.l1d.read_misses + core.l1d.write_misses
}

fn per(count: u64, whole: u64) -> Option<Value> {
    (whole > 0).then(|| (count as f64 / whole as f64).into())
}
