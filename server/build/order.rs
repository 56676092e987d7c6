//! Puts a module's functions in an order that packs well, each after those that it resembles, and drops their names.

use std::collections::HashMap;

use wasm_encoder::reencode::{Error, Reencode};
use wasm_encoder::{CodeSection, FunctionSection, Module};
use wasmparser::{CodeSectionReader, CustomSectionReader, FunctionSectionReader, Parser, Payload, TypeRef};

/// Functions resemble each other by the runs of this many bytes that they share.
const RUN_BYTES: usize = 8;
/// A run that more functions have is never far away.
const COMMON: usize = 200;
/// What is left of a resemblance once another function has come between.
const FADING: f32 = 0.92;

pub fn for_packing(wasm: &[u8]) -> Result<Vec<u8>, Error> {
    let (mut imported, mut bodies) = (0, Vec::new());
    for payload in Parser::new(0).parse_all(wasm) {
        match payload? {
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    imported += u32::from(matches!(import?.ty, TypeRef::Func(_)));
                }
            }
            Payload::CodeSectionEntry(body) => bodies.push(body.as_bytes()),
            _ => {}
        }
    }
    let order = alike_together(&bodies);
    let moves = (imported..).zip(&order).map(|(to, &from)| (imported + from as u32, to)).collect();
    let mut module = Module::new();
    Sorter { order, moves }.parse_core_module(&mut module, Parser::new(0), wasm)?;
    Ok(module.finish())
}

/// Always goes on with the body that has the largest share of its runs in the latest ones.
fn alike_together(bodies: &[&[u8]]) -> Vec<usize> {
    let mut owners = HashMap::<_, Vec<_>>::new();
    for (place, body) in bodies.iter().enumerate() {
        for run in body.windows(RUN_BYTES) {
            let places = owners.entry(run).or_default();
            if places.last() != Some(&place) {
                places.push(place);
            }
        }
    }
    let (mut left, mut order): (Vec<_>, _) = ((0..bodies.len()).collect(), Vec::new());
    let mut similarity = vec![0.0_f32; bodies.len()];
    while let Some(best) =
        (0..left.len()).max_by(|&a, &b| similarity[left[a]].total_cmp(&similarity[left[b]]))
    {
        let next = left.swap_remove(best);
        order.push(next);
        left.iter().for_each(|&place| similarity[place] *= FADING);
        let mut runs: Vec<_> = bodies[next].windows(RUN_BYTES).collect();
        runs.sort_unstable();
        runs.dedup();
        for places in runs.into_iter().map(|run| &owners[run]).filter(|places| places.len() < COMMON) {
            let rarity = (places.len() as f32).sqrt().recip();
            places.iter().for_each(|&place| {
                similarity[place] += rarity / (bodies[place].len() + 2 * RUN_BYTES) as f32
            });
        }
    }
    order
}

struct Sorter {
    /// The old places of the module's own functions, in their new order.
    order: Vec<usize>,
    /// From old index to new. An imported function keeps its own.
    moves: HashMap<u32, u32>,
}

impl Sorter {
    fn sorted<T: Clone>(
        &self,
        items: impl IntoIterator<Item = wasmparser::Result<T>>,
    ) -> Result<Vec<T>, Error> {
        let items = items.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(self.order.iter().map(|&place| items[place].clone()).collect())
    }
}

impl Reencode for Sorter {
    type Error = std::convert::Infallible;

    fn function_index(&mut self, old: u32) -> Result<u32, Error> {
        Ok(self.moves.get(&old).copied().unwrap_or(old))
    }

    fn parse_function_section(
        &mut self,
        new: &mut FunctionSection,
        old: FunctionSectionReader,
    ) -> Result<(), Error> {
        for signature in self.sorted(old)? {
            new.function(signature);
        }
        Ok(())
    }

    fn parse_code_section(&mut self, new: &mut CodeSection, old: CodeSectionReader) -> Result<(), Error> {
        self.sorted(old)?.into_iter().try_for_each(|body| self.parse_function_body(new, body))
    }

    fn parse_custom_section(&mut self, _: &mut Module, _: CustomSectionReader) -> Result<(), Error> {
        Ok(())
    }
}
