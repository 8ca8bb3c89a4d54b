//! Generation 0: reads a pattern file, chooses the rule and the board, and puts the pattern on it.

use crate::failure::Failure;
use fpt_life::{Board, Edges, Grid, Pattern, Rule, Size};
use std::path::PathBuf;

const GLIDER: &[u8] = b"bo$2bo$3o!";
/// Room to see a glider move, and few enough cells for a short first run.
const GLIDER_SIDE: usize = 6;

#[derive(clap::Args)]
pub struct Start {
    /// A pattern in RLE, plaintext (.cells), Life 1.05 or Life 1.06 [default: a glider]
    pub file: Option<PathBuf>,

    /// The board, up to 512x512, unless the rule names one [default: the pattern and a margin]
    #[arg(long, value_name = "WxH", value_parser = Size::parse)]
    size: Option<Size>,

    /// What lies beyond the board, unless the rule says [default: torus]
    #[arg(long, value_enum, ignore_case = true)]
    edges: Option<EdgesName>,

    /// A B/S rule, such as B36/S23, in place of the pattern's
    #[arg(long, value_parser = Rule::parse)]
    rule: Option<(Rule, Option<Grid>)>,
}

/// [`Edges`] as the flag and the report spell them.
#[derive(Clone, Copy, Default, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EdgesName {
    /// Each edge joins the opposite one
    #[default]
    Torus,
    /// All cells beyond the edges stay dead
    Dead,
}

impl EdgesName {
    pub fn of(edges: Edges) -> Self {
        match edges {
            Edges::Torus => Self::Torus,
            _ => Self::Dead,
        }
    }

    fn edges(self) -> Edges {
        match self {
            Self::Torus => Edges::Torus,
            Self::Dead => Edges::Dead,
        }
    }
}

impl Start {
    pub fn load(&self) -> Result<(Board, Rule), Failure> {
        let (pattern, roomy) = match &self.file {
            Some(path) => (Pattern::load(path)?, None),
            None => (
                Pattern::parse("the built-in glider", GLIDER)?,
                Some(Size::new(GLIDER_SIDE, GLIDER_SIDE)?),
            ),
        };
        for warning in pattern.warnings() {
            tracing::warn!("{warning}");
        }
        let (rule, named) = self.rule.unwrap_or((pattern.rule(), None));
        let edges = self.edges.map(EdgesName::edges);
        let grid = named.or(pattern.named_grid()).unwrap_or_else(|| {
            let size = self.size.or(roomy).unwrap_or(pattern.roomy_grid().size);
            Grid::new(size, edges.unwrap_or_default())
        });
        if self.size.is_some_and(|size| size != grid.size)
            || edges.is_some_and(|edges| edges != grid.edges)
        {
            // Such a pattern, an agar for one, works on no other board.
            tracing::warn!("the rule names a {grid}, which wins over --size and --edges");
        }
        Ok((pattern.place(grid)?, rule))
    }
}
