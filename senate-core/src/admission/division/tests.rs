use super::*;
use crate::scenario::Family;

#[test]
fn neighbourhoods_and_pools_are_divided_and_scattered_names_are_not() {
    let count = |family: Family| {
        let scenario = family.generate(4000, 1).unwrap();
        foresee(&scenario.plans, &scenario.catalog, 1000).len()
    };
    let families = [Family::Metro, Family::Cluster, Family::Mixed, Family::Paper];
    assert_eq!(families.map(count), [4, 4, 0, 0]);
}
