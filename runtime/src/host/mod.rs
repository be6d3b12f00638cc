//! What a [`Function`](crate::Function) does through its type and the kernel, without a look inside a value.

mod arguments;
mod shared;
mod ty;

pub(crate) use arguments::call;
pub use shared::SharedFunction;
pub(crate) use ty::FunctionType;
