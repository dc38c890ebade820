//! Strongly connected components, found without recursion, since a chain may be of any length.

/// The nodes that can be reached from `root` and were not seen before, each after its successors.
fn postorder(root: usize, edges: &[Vec<usize>], seen: &mut [bool], order: &mut Vec<usize>) {
    if std::mem::replace(&mut seen[root], true) {
        return;
    }
    let mut path = vec![(root, edges[root].iter())];
    while let Some((node, successors)) = path.last_mut() {
        if let Some(&next) = successors.find(|&&next| !std::mem::replace(&mut seen[next], true)) {
            path.push((next, edges[next].iter()));
        } else {
            order.push(*node);
            path.pop();
        }
    }
}

/// The components of the graph, each after all that it has an edge to (Kosaraju's algorithm).
pub(super) fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    for (node, successors) in edges.iter().enumerate() {
        successors.iter().for_each(|&successor| reversed[successor].push(node));
    }
    let (mut seen, mut order) = (vec![false; edges.len()], Vec::new());
    (0..edges.len()).for_each(|node| postorder(node, &reversed, &mut seen, &mut order));
    seen.fill(false);
    let component = |&node: &usize| {
        let mut component = Vec::new();
        postorder(node, edges, &mut seen, &mut component);
        (!component.is_empty()).then_some(component)
    };
    order.iter().rev().filter_map(component).collect()
}
