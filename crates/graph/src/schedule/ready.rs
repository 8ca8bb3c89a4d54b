//! The tasks that can start, by urgency: a queue for each height, so that no task is ever sorted.

use std::collections::{BinaryHeap, VecDeque};

/// A node of an instance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Task {
    pub(super) instance: u32,
    pub(super) node: u32,
}

pub(super) struct ReadyTasks {
    by_height: Vec<VecDeque<Task>>,
    /// The heights whose queues are not empty.
    heights: BinaryHeap<u32>,
}

impl ReadyTasks {
    pub(super) fn new(depth: usize) -> Self {
        Self {
            by_height: vec![VecDeque::new(); depth + 1],
            heights: BinaryHeap::new(),
        }
    }

    pub(super) fn push(&mut self, task: Task, height: u32) {
        let queue = &mut self.by_height[height as usize];
        if queue.is_empty() {
            self.heights.push(height);
        }
        queue.push_back(task);
    }

    pub(super) fn greatest_height(&self) -> u32 {
        self.heights.peek().copied().unwrap_or(0)
    }

    /// The oldest of the highest tasks.
    pub(super) fn pop(&mut self) -> Option<Task> {
        let queue = &mut self.by_height[*self.heights.peek()? as usize];
        let task = queue.pop_front();
        if queue.is_empty() {
            *queue = VecDeque::new();
            self.heights.pop();
        }
        task
    }
}
