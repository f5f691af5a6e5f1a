//! The `[size]` table.

use super::defined;
use crate::engine::model::{Dimension, InputError, Measure, Question};
use crate::engine::study::size::{Goal, Lever, Target};
use crate::input::number::excerpt;
use crate::session::{Key, Reader, Scenario, Session, Type, Varied};

#[derive(Clone, Debug, PartialEq)]
pub struct SizePlan {
    pub varied: Varied,
    pub goal: Goal,
}

impl Session {
    pub(crate) fn size_plan(&self, scenario: &Scenario) -> Result<SizePlan, InputError> {
        let (reader, question) = (self.study_reader()?, &scenario.question);
        let lever: Lever = reader.chosen(Key::SizeFor)?;
        let key = match lever {
            Lever::Servers => Key::Servers,
            Lever::WaitingRoom => Key::WaitingRoom,
            Lever::Capacity => Key::Capacity,
            Lever::ArrivalRate => Key::ArrivalRate,
            Lever::ServiceMean => Key::ServiceMean,
        };
        self.check_varies(key).map_err(|error| Key::SizeFor.error(error.to_string()))?;
        let mut targets = reader
            .texts(Key::Targets)
            .iter()
            .map(|text| target(&reader, question, text))
            .collect::<Result<Vec<_>, _>>()?;
        if targets.is_empty() {
            let no_waiting = question.queue.capacity() == Some(question.queue.servers());
            targets.push(match question.within {
                _ if no_waiting || matches!(lever, Lever::WaitingRoom | Lever::Capacity) => {
                    Target { measure: Measure::PBlock, at_most: true, value: 0.01 }
                }
                Some(_) => Target { measure: Measure::ServiceLevel, at_most: false, value: 0.8 },
                None => Target { measure: Measure::Wq, at_most: true, value: 0.1 * question.queue.service().mean() },
            });
        }
        let shrinkage = reader.number(Key::Shrinkage)?.unwrap_or(0.0);
        if !(0.0..1.0).contains(&shrinkage) {
            return Err(Key::Shrinkage.error("must be at least 0 and below 1; write it like 30% or 0.3"));
        }
        Ok(SizePlan {
            varied: self.varied(vec![key], scenario).holding_demand(scenario),
            goal: Goal { lever, targets, shrinkage },
        })
    }
}

fn target(reader: &Reader, question: &Question, text: &str) -> Result<Target, InputError> {
    let wrong = |message: String| Key::Targets.error(format!("\"{}\" {message}", excerpt(text)));
    let plain = text.replace('≤', "<=").replace('≥', ">=");
    let (id, value) = plain
        .split_once(['<', '>'])
        .ok_or_else(|| wrong("is not a target; write it like p_block<=1e-6 or service_level>=80%".into()))?;
    let measure: Measure = id.parse().map_err(|error: InputError| Key::Targets.error(error.message))?;
    defined(Key::Targets, measure, question)?;
    let kind = match measure.dimension() {
        Dimension::Time => Type::Time,
        Dimension::Rate => Type::Rate,
        _ => Type::Ratio,
    };
    let (at_most, value) =
        (plain[id.len()..].starts_with('<'), reader.amount(Key::Targets, kind, &value.trim_start_matches('=').into())?);
    match measure.dimension() {
        Dimension::Share if value > 1.0 => Err(wrong(format!("is over 1; for a percentage write {value}%"))),
        Dimension::Share if value == 1.0 && !at_most => {
            Err(wrong("asks for certainty, which no queue gives; try 99.9%".into()))
        }
        Dimension::Free => Ok(Target { measure, at_most, value }),
        _ if value < 0.0 || (value == 0.0 && at_most && measure.tail_share().is_none()) => {
            Err(wrong("can only be approached; give a value above zero".into()))
        }
        _ => Ok(Target { measure, at_most, value }),
    }
}
