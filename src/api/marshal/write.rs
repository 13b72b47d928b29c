//! Builds a value on the heap of a call, children first.

use super::layer::{Layer, Layouts, open, packed_words};
use crate::api::Value;
use crate::exec::{Heap, OutOfMemory, Word, Words};
use crate::ir::core::HeapId;
use crate::ir::core::layout::{CaseLayout, LayoutId, Shape, Storage};
use smallvec::SmallVec;

enum Task {
    Value(Value, LayoutId),
    /// The elements of an array or a list, from this index on.
    Elements(Value, LayoutId, usize),
    /// Words that are never read. See Note [Placeholders].
    Placeholder(LayoutId),
    /// This and the next two replace the words of their parts by one pointer.
    Object {
        heap: HeapId,
        case: usize,
        base: usize,
    },
    Array {
        heap: HeapId,
        length: usize,
        base: usize,
    },
    List {
        heap: HeapId,
        length: usize,
        width: usize,
    },
}

struct Writer<'a, 'h> {
    heap: &'a mut Heap<'h>,
    layouts: &'a Layouts,
    words: Words<'h>,
    tasks: SmallVec<[Task; 8]>,
}

/// The words of these values in order. Each must have passed the check of its type.
pub fn write<'a, 'h>(
    heap: &mut Heap<'h>,
    layouts: &Layouts,
    values: impl IntoIterator<Item = (&'a Value, LayoutId)>,
) -> Result<Words<'h>, OutOfMemory> {
    let mut writer = Writer { heap, layouts, words: Words::new(), tasks: SmallVec::new() };
    for (value, layout) in values {
        writer.value(value, layout)?;
        while let Some(task) = writer.tasks.pop() {
            writer.perform(task)?;
        }
    }
    Ok(writer.words)
}

impl Writer<'_, '_> {
    fn perform(&mut self, task: Task) -> Result<(), OutOfMemory> {
        match task {
            Task::Value(value, layout) => self.value(&value, layout)?,
            Task::Elements(sequence, element, first) => {
                let (node, depth) = (sequence.as_node().expect("it has elements"), self.tasks.len());
                for index in first..node.len() {
                    self.value(&node.lend(index), element)?;
                    if self.tasks.len() > depth {
                        self.tasks.insert(depth, Task::Elements(sequence, element, index + 1));
                        break;
                    }
                }
            }
            Task::Placeholder(layout) => placeholder(self.layouts, layout, &mut self.words),
            Task::Object { heap, case, base } => self.object(heap, case, base)?,
            Task::Array { heap, length, base } => {
                let array = self.heap.array(heap, length, &self.words[base..])?;
                self.words.truncate(base);
                self.words.push(array);
            }
            Task::List { heap, length, width } => {
                self.object(heap, 0, self.words.len())?;
                for _ in 0..length {
                    self.object(heap, 1, self.words.len() - width - 1)?;
                }
            }
        }
        Ok(())
    }

    fn object(&mut self, heap: HeapId, case: usize, base: usize) -> Result<(), OutOfMemory> {
        let object = self.heap.object(heap, case, &self.words[base..])?;
        self.words.truncate(base);
        self.words.push(object);
        Ok(())
    }

    fn value(&mut self, value: &Value, layout: LayoutId) -> Result<(), OutOfMemory> {
        let (layouts, base) = (self.layouts, self.words.len());
        match open(layouts, layout, value).expect("arguments are checked before they are written") {
            Layer::Int(n) => self.words.push(Word::Int(n)),
            Layer::Bool(truth) => self.words.push(Word::Int(truth.into())),
            Layer::Real(x) => self.words.push(Word::Real(x)),
            Layer::String(heap, bytes) => self.words.push(self.heap.string(heap, bytes)?),
            Layer::Array(heap, element, node) => match packed_words(layouts, element, node) {
                Some(reals) => self.words.push(self.heap.reals(heap, reals)?),
                None => {
                    let finish = Task::Array { heap, length: node.len(), base };
                    self.tasks.extend([finish, Task::Elements(value.clone(), element, 0)]);
                }
            },
            Layer::List(heap, element, node) => {
                let finish = Task::List { heap, length: node.len(), width: layouts[element].width };
                self.tasks.extend([finish, Task::Elements(value.clone(), element, 0)]);
            }
            Layer::Case(storage, case, fields) => {
                let fields = fields.into_iter().map(|(field, layout)| Task::Value(field, layout));
                match (storage, &layouts[layout].shape) {
                    (Storage::Boxed(heap), _) => {
                        self.tasks.extend(fields.chain([Task::Object { heap, case, base }]).rev());
                    }
                    (Storage::Inline, Shape::Data(_, _, cases)) => {
                        self.words.extend((cases.len() > 1).then_some(Word::Int(case as i64)));
                        let all = placeholders(&cases[..case])
                            .chain(fields)
                            .chain(placeholders(&cases[case + 1..]));
                        self.tasks.extend(all.rev());
                    }
                    (Storage::Inline, _) => self.tasks.extend(fields.rev()),
                }
            }
        }
        Ok(())
    }
}

/// Appends words that stand in for a value of this layout. See Note [Placeholders].
pub fn placeholder(layouts: &Layouts, layout: LayoutId, words: &mut Words<'_>) {
    let mut pending = SmallVec::<[LayoutId; 8]>::from_elem(layout, 1);
    while let Some(layout) = pending.pop() {
        match &layouts[layout].shape {
            Shape::Int | Shape::Bool => words.push(Word::Int(0)),
            Shape::Real => words.push(Word::Real(0.0)),
            Shape::String(_)
            | Shape::Array(_, _)
            | Shape::Tuple(Storage::Boxed(_), _)
            | Shape::Data(Storage::Boxed(_), _, _) => words.push(Word::Immediate(0)),
            Shape::Tuple(Storage::Inline, parts) => pending.extend(parts.iter().copied().rev()),
            Shape::Data(Storage::Inline, _, cases) => {
                words.extend((cases.len() > 1).then_some(Word::Int(0)));
                pending.extend(cases.iter().flat_map(|case| &case.fields).map(|field| field.1).rev());
            }
        }
    }
}

fn placeholders(cases: &[CaseLayout]) -> impl DoubleEndedIterator<Item = Task> {
    cases.iter().flat_map(|case| &case.fields).map(|field| Task::Placeholder(field.1))
}
