'use strict';

// From the runs of a workload to medians and verdicts.

const { PEERS } = require('./peers');

const UNITS = { ms: 'ms', stall: 'ms', cpu: 'ms', memory: 'MB', live: 'MB', ns: 'ns', bytes: 'bytes', kilobytes: 'KB' };
/** Room for noise and for caches that a larger size outgrows. */
const GROWTH_SLACK = 1.3;

const median = (figures) => figures.toSorted((a, b) => a - b)[figures.length >> 1];

function rounded(figure) {
  return figure.toLocaleString('en', { maximumFractionDigits: figure < 1 ? 2 : figure < 20 ? 1 : 0 });
}

/** `{ median, least, greatest }` of one measure, for each peer that reports it. */
function summarize(runs, measure) {
  const entries = Object.entries(runs ?? {}).flatMap(([peer, results]) => {
    const all = results.map((result) => result[measure]);
    if (all[0] === undefined) return [];
    return [[peer, { median: median(all), least: Math.min(...all), greatest: Math.max(...all) }]];
  });
  return Object.fromEntries(entries);
}

function verdict({ peer = 'nlkit', within, of, better, than, under }, peers) {
  const [ours, theirs] = [peers[peer]?.median, peers[of ?? than]?.median];
  if (ours === undefined || (under === undefined && theirs === undefined)) return [];
  if (under) return { met: ours < under, text: `under ${under}` };
  const other = (of ?? than) === 'command' ? 'the command' : PEERS[of ?? than].title;
  const who = peer === 'nlkit' ? '' : `${peer}: `;
  if (within) return { met: ours / theirs <= within, text: `${(ours / theirs).toFixed(2)}x ${other} (≤ ${within}x)` };
  return {
    met: theirs / ours >= better,
    text: `${who}${(theirs / ours).toFixed(2)}x better than ${other} (${better}x)`,
  };
}

/** By how much ten times the size multiplies nlkit's figure, and the floor's. */
function growthOf(row, peers, large) {
  if (!large.nlkit) return undefined;
  const [ours, floor] = ['nlkit', 'floor'].map((peer) => large[peer] && large[peer].median / peers[peer].median);
  const allowed = row.growth ?? Math.max(10, floor ?? 0);
  return { met: ours <= allowed * GROWTH_SLACK, ours, floor };
}

/** A workload's rows with their figures. */
function rowsOf(workload, { runs, tenfold }) {
  return workload.rows.map(({ title, headline, measure = 'ms', targets = [], ...row }) => {
    const peers = summarize(runs, measure);
    const verdicts = targets.flatMap((target) => verdict(target, peers));
    const growth = growthOf(row, peers, summarize(tenfold, measure));
    return { title, headline, measure, unit: UNITS[measure], peers, verdicts, growth };
  });
}

const growthText = ({ ours, floor }) => `${rounded(ours)}x${floor ? ` (floor ${rounded(floor)}x)` : ''}`;

module.exports = { median, rounded, rowsOf, growthText };
