//! The original's two exported macros.

/// A `Vec` of shards, each a `Vec`: `shards!([1, 2], [3, 4])`.
#[macro_export]
macro_rules! shards {
    ($([$($element:expr),*]),*) => {
        vec![$(vec![$($element),*]),*]
    };
}

/// Collects the shards of one list into another: `convert_2D_slices!(shards =>to_vec &[u8])`.
///
/// `into_vec` takes the shards, `to_vec` borrows them and `to_mut_vec` borrows them mutably. `into`,
/// `to` and `to_mut` do the same for any list, given its type and its `with_capacity` function.
#[macro_export]
macro_rules! convert_2D_slices {
    (@fill $list:ty, $with_capacity:path, $source:expr, $iterate:ident) => {{
        let mut list: $list = $with_capacity($source.len());
        for shard in $source.$iterate() {
            list.push(shard);
        }
        list
    }};
    ($source:expr =>into_vec $shard:ty) => {
        $crate::convert_2D_slices!(@fill Vec<$shard>, Vec::with_capacity, $source, into_iter)
    };
    ($source:expr =>into $list:ty, $with_capacity:path) => {
        $crate::convert_2D_slices!(@fill $list, $with_capacity, $source, into_iter)
    };
    ($source:expr =>to_vec $shard:ty) => {
        $crate::convert_2D_slices!(@fill Vec<$shard>, Vec::with_capacity, $source, iter)
    };
    ($source:expr =>to $list:ty, $with_capacity:path) => {
        $crate::convert_2D_slices!(@fill $list, $with_capacity, $source, iter)
    };
    ($source:expr =>to_mut_vec $shard:ty) => {
        $crate::convert_2D_slices!(@fill Vec<$shard>, Vec::with_capacity, $source, iter_mut)
    };
    ($source:expr =>to_mut $list:ty, $with_capacity:path) => {
        $crate::convert_2D_slices!(@fill $list, $with_capacity, $source, iter_mut)
    };
}
