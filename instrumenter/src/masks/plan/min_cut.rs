//! The cheapest way to separate two vertices, by Dinic's algorithm.

use std::collections::VecDeque;

pub const SOURCE: usize = 0;
pub const SINK: usize = 1;
pub const UNCUTTABLE: u64 = u64::MAX / 4;
/// The search ends after this many phases, which keeps it linear. Real functions need a handful.
const PHASES: usize = 40;

pub struct Network {
    /// By vertex. Edge `e ^ 1` is the reverse of edge `e`.
    edges_from: Vec<Vec<usize>>,
    targets: Vec<usize>,
    room: Vec<u64>,
}

impl Network {
    pub fn new(vertices: usize) -> Self {
        Self { edges_from: vec![Vec::new(); vertices], targets: Vec::new(), room: Vec::new() }
    }

    pub fn connect(&mut self, from: usize, to: usize, capacity: u64) {
        for (from, to, capacity) in [(from, to, capacity), (to, from, 0)] {
            self.edges_from[from].push(self.targets.len());
            self.targets.push(to);
            self.room.push(capacity);
        }
    }

    /// By vertex: whether it lies on the sink's side of the cheapest cut that is nearest to the sink.
    /// When the search has ended early, the source may be among them.
    pub fn sink_side(mut self) -> Vec<bool> {
        let mut levels = self.distances_to_sink();
        for _ in 0..PHASES {
            if levels[SOURCE].is_none() {
                break;
            }
            self.saturate(&levels);
            levels = self.distances_to_sink();
        }
        levels.iter().map(Option::is_some).collect()
    }

    fn distances_to_sink(&self) -> Vec<Option<u32>> {
        let mut levels = vec![None; self.edges_from.len()];
        levels[SINK] = Some(0);
        let mut pending = VecDeque::from([SINK]);
        while let Some(vertex) = pending.pop_front() {
            for &edge in &self.edges_from[vertex] {
                let earlier = self.targets[edge];
                if self.room[edge ^ 1] > 0 && levels[earlier].is_none() {
                    levels[earlier] = levels[vertex].map(|level| level + 1);
                    pending.push_back(earlier);
                }
            }
        }
        levels
    }

    /// Fills every shortest path.
    fn saturate(&mut self, levels: &[Option<u32>]) {
        let mut tried = vec![0; self.edges_from.len()];
        let mut path: Vec<usize> = Vec::new();
        loop {
            let vertex = path.last().map_or(SOURCE, |&edge| self.targets[edge]);
            if vertex == SINK {
                let flow = path.iter().map(|&edge| self.room[edge]).min().unwrap_or(0);
                for &edge in &path {
                    self.room[edge] -= flow;
                    self.room[edge ^ 1] += flow;
                }
                path.truncate(path.iter().position(|&edge| self.room[edge] == 0).unwrap_or(0));
            } else if let Some(&edge) = self.edges_from[vertex].get(tried[vertex]) {
                if self.room[edge] > 0 && levels[self.targets[edge]].map(|level| level + 1) == levels[vertex] {
                    path.push(edge);
                } else {
                    tried[vertex] += 1;
                }
            } else if let Some(edge) = path.pop() {
                tried[self.targets[edge ^ 1]] += 1;
            } else {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_the_narrowest_place() {
        let mut network = Network::new(5);
        for (from, to, capacity) in [(SOURCE, 2, 9), (2, 3, 2), (2, 4, 9), (3, SINK, 9), (4, SINK, 3), (4, 3, 1)] {
            network.connect(from, to, capacity);
        }
        assert_eq!(network.sink_side(), [false, true, false, true, false]);
    }
}
