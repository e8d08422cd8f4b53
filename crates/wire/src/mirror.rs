//! Conversions between the wire's types and the model's, field by field.

use channel_model::{Control, Handle, Name, Round};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// A type of the wire that stands for the type `M` of the model.
pub(crate) trait Mirror<M> {
    fn of(model: &M) -> Self;
    fn into_model(self) -> M;
}

impl<M, W: Mirror<M>> Mirror<Vec<M>> for Vec<W> {
    fn of(model: &Vec<M>) -> Self {
        model.iter().map(W::of).collect()
    }

    fn into_model(self) -> Vec<M> {
        self.into_iter().map(W::into_model).collect()
    }
}

impl<M, W: Mirror<M>> Mirror<Option<M>> for Option<W> {
    fn of(model: &Option<M>) -> Self {
        model.as_ref().map(W::of)
    }

    fn into_model(self) -> Option<M> {
        self.map(W::into_model)
    }
}

/// Implements [`Mirror`], given the conversion from the model and the one back to it.
macro_rules! convert {
    ($wire:ty, $model:ty, |$m:pat_param| $of:expr, |$w:pat_param| $into:expr) => {
        impl Mirror<$model> for $wire {
            fn of($m: &$model) -> Self {
                $of
            }

            fn into_model(self) -> $model {
                let $w = self;
                $into
            }
        }
    };
    (unchanged: $($plain:ty),*) => {
        $(convert!($plain, $plain, |value| Clone::clone(value), |value| value);)*
    };
}

convert!(unchanged: bool, u32, u64, String, Cow<'static, str>, Control, BTreeMap<String, String>);
convert!(u64, Round, |round| round.0, |number| Round(number));
convert!(u64, Handle, |handle| handle.0, |number| Handle(number));
convert!(u16, Name, |name| name.0, |number| Name(number));

/// Defines types of the wire. Each mirrors the type in `model` that has its name and its fields, so
/// a field or variant that only one of the two has does not compile. A tuple variant's items are
/// given names here, for the conversions to use.
macro_rules! mirrors {
    ($($(#[$attribute:meta])* struct $name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        $(#[$attribute])*
        pub(crate) struct $name { $(pub(crate) $field: $type),* }

        convert!(
            $name, model::$name,
            |model::$name { $($field),* }| $name { $($field: Mirror::of($field)),* },
            |wire| model::$name { $($field: wire.$field.into_model()),* }
        );
    )*};
    ($($(#[$attribute:meta])* enum $name:ident { $(
        $variant:ident $(($($item:ident: $item_type:ty),*))? $({$($field:ident: $type:ty),*})?
    ),* $(,)? })*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        $(#[$attribute])*
        pub(crate) enum $name { $($variant $(($($item_type),*))? $({$($field: $type),*})?),* }

        convert!(
            $name, model::$name,
            |value| match value {$(
                model::$name::$variant $(($($item),*))? $({$($field),*})? =>
                    $name::$variant $(($(Mirror::of($item)),*))? $({$($field: Mirror::of($field)),*})?
            ),*},
            |value| match value {$(
                $name::$variant $(($($item),*))? $({$($field),*})? =>
                    model::$name::$variant $(($($item.into_model()),*))? $({$($field: $field.into_model()),*})?
            ),*}
        );
    )*};
}

pub(crate) use {convert, mirrors};
