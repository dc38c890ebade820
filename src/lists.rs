//! Many short lists in one allocation.

#[derive(Clone, Debug)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    /// Sorts items into `count` lists, keeping their order. `pairs` is walked twice.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0_u32; count + 2];
        let mut filler = None;
        pairs.clone().for_each(|(list, item)| {
            starts[list + 2] += 1;
            filler = Some(item);
        });
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut items = filler.map_or(Vec::new(), |item| vec![item; starts[count + 1] as usize]);
        pairs.for_each(|(list, item)| {
            items[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    pub fn retain(&mut self, keep: impl Fn(T) -> bool) {
        let (mut from, mut kept) = (0, 0);
        for end in &mut self.starts[1..] {
            for at in from..*end as usize {
                self.items[kept] = self.items[at];
                kept += usize::from(keep(self.items[at]));
            }
            from = std::mem::replace(end, kept as u32) as usize;
        }
        self.items.truncate(kept);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Each item with the number of its list.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, T)> + Clone {
        (0..self.len()).flat_map(|list| self[list].iter().map(move |&item| (list, item)))
    }
}

impl<T> std::ops::Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}
