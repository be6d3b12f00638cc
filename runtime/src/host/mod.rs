//! What a [`Function`](crate::Function) does through its type and the kernel, without a look inside a value.

mod arguments;
mod input;
mod shared;
mod ty;

pub use arguments::apply_to_data;
pub(crate) use arguments::call;
pub use input::{Input, Layer, Misfit};
pub use shared::SharedFunction;
pub(crate) use ty::FunctionType;
