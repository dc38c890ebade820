//! PDDL as a tree of brackets, so that a problem can be reordered and cut down.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Word(String),
    List(Vec<Tree>),
}

impl Tree {
    pub fn parse(text: &str) -> Self {
        let mut open = vec![Vec::new()];
        let code: Vec<_> = text.lines().filter_map(|line| line.split(';').next()).collect();
        for word in code.join(" ").replace('(', " ( ").replace(')', " ) ").split_whitespace() {
            let tree = match word {
                "(" => {
                    open.push(Vec::new());
                    continue;
                }
                ")" => Self::List(open.pop().unwrap()),
                _ => Self::Word(word.to_owned()),
            };
            open.last_mut().unwrap().push(tree);
        }
        open.remove(0).remove(0)
    }

    pub fn head(&self) -> &str {
        match self {
            Self::Word(word) => word,
            Self::List(items) => items.first().map_or("", Self::head),
        }
    }

    /// Rebuilds the tree from its leaves up.
    pub fn map(&self, change: &mut impl FnMut(Self) -> Self) -> Self {
        let rebuilt = match self {
            Self::Word(_) => self.clone(),
            Self::List(items) => Self::List(items.iter().map(|item| item.map(change)).collect()),
        };
        change(rebuilt)
    }

    /// The trees that lack one part, or have a part in place of the formula around it.
    pub fn smaller(&self) -> Vec<Self> {
        let Self::List(items) = self else { return Vec::new() };
        let mut found = Vec::new();
        for (index, item) in items.iter().enumerate().skip(1) {
            let is_optional = match self.head() {
                "and" | ":init" | ":predicates" | ":functions" => true,
                "define" => {
                    item.head().ends_with("action")
                        || [":derived", ":metric"].contains(&item.head())
                }
                _ => false,
            };
            if is_optional {
                found.push(Self::List([&items[..index], &items[index + 1..]].concat()));
            } else if ["or", "imply", "when", "+", "-", "*"].contains(&self.head()) {
                found.push(item.clone());
            }
        }
        for (index, item) in items.iter().enumerate() {
            let around =
                |part| Self::List([&items[..index], &[part], &items[index + 1..]].concat());
            found.extend(item.smaller().into_iter().map(around));
        }
        found
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(word) => f.write_str(word),
            Self::List(items) => {
                let gap = if self.head() == "define" { "\n  " } else { " " };
                write!(f, "({})", items.iter().map(Self::to_string).collect::<Vec<_>>().join(gap))
            }
        }
    }
}
