//! Walks through a model's parts, and through the generated structs that mirror them.

use super::composition::Part;
use super::definition::Definition;
use super::family::Family;
use super::schema::{Field, Member, MemberMut, Record, RecordMut};

impl Definition {
    /// A part's own families, in the order that its generated structs count by.
    pub fn own_families(&self, part: &Part) -> impl Iterator<Item = &Family> + use<'_> {
        let numbers = &self.composition.numbers[part.own.start as usize..part.own.end as usize];
        (numbers.iter()).map(|&number| &self.families[number as usize])
    }

    pub fn own_family(&self, part: &Part, number: usize) -> &Family {
        &self.families[self.composition.numbers[part.own.start as usize + number] as usize]
    }

    /// A part's families with those of the parts in it.
    pub fn all_families(&self, part: &Part) -> &[Family] {
        &self.families[part.families.start as usize..part.families.end as usize]
    }

    /// The elements of a `part` statement.
    pub fn parts_of(&self, family: &Family) -> &[Part] {
        &self.composition.parts[family.elements.clone()]
    }

    /// Lets `load` fill each field of a generated struct, and of its parts.
    pub fn fill(&self, record: &mut dyn RecordMut, load: &mut dyn FnMut(&Family, &mut dyn Field)) {
        self.fill_part(&self.composition.whole, record, load);
    }

    fn fill_part(
        &self,
        part: &Part,
        record: &mut dyn RecordMut,
        load: &mut dyn FnMut(&Family, &mut dyn Field),
    ) {
        record.each_mut(&mut |number, member| {
            let family = self.own_family(part, number);
            match member {
                MemberMut::Numbers(field) => load(family, field),
                MemberMut::Part(inner) => self.fill_part(&self.parts_of(family)[0], inner, load),
                MemberMut::Parts(list) => {
                    list.resize(family);
                    for (position, inner) in self.parts_of(family).iter().enumerate() {
                        self.fill_part(inner, list.at_mut(position), load);
                    }
                }
            }
        });
    }

    /// Lays the parameters in a generated struct end to end. One that has lost its shape comes out
    /// as NaN, and the error says which.
    pub fn gather_parameters(&self, record: &dyn Record, out: &mut Vec<f64>) -> Result<(), String> {
        out.clear();
        out.resize(self.graph.parameters, f64::NAN);
        self.gather_part(&self.composition.whole, record, out)
    }

    fn gather_part(&self, part: &Part, record: &dyn Record, out: &mut [f64]) -> Result<(), String> {
        let mut outcome = Ok(());
        record.each(&mut |number, member| {
            if let Err(message) = self.gather_member(self.own_family(part, number), member, out) {
                outcome = Err(message);
            }
        });
        outcome
    }

    fn gather_member(
        &self,
        family: &Family,
        member: Member<'_>,
        out: &mut [f64],
    ) -> Result<(), String> {
        let blame = |complaint: String| format!("{} {complaint}", family.describe(None));
        match member {
            Member::Numbers(field) => {
                (field.arrange(family, &mut out[family.elements.clone()])).map_err(blame)
            }
            Member::Part(inner) => self.gather_part(&self.parts_of(family)[0], inner, out),
            Member::Parts(list) => {
                let order = list.heading().order_for(family).map_err(blame)?;
                (self.parts_of(family).iter().enumerate()).try_for_each(|(at, inner)| {
                    let at = order.as_ref().map_or(at, |order| order[at]);
                    self.gather_part(inner, list.at(at), out)
                })
            }
        }
    }
}
