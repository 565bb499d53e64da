//! A saved model as the start.

use mixseq::{AnyShape, ByGroup, SigmoidOnsets};

use crate::support::*;

fn known_kinds() -> AnyFit {
    let (data, _) = specimens(&SPECIMENS, 1);
    gaussians(ByGroup::new(AnyShape::default()), 3).starts(4).fit(&data).unwrap()
}

#[test]
fn held_densities_date_known_kinds_in_a_test_of_another_time_and_order() {
    let saved = known_kinds();
    let (data, _) = specimens(&[("new", 800, [Some(550), Some(150)])], 2);
    let data =
        data.with_times((0..800).map(|row| 1.7e9 + f64::from(row)).collect::<Vec<_>>()).unwrap();
    let builder = gaussians(SigmoidOnsets, 1).start_from_densities(&saved).hold_densities();
    for builder in [builder.clone(), builder.starts(4)] {
        let fit = builder.fit(&data).unwrap();
        let text = |fit: &AnyFit| serde_json::to_string(fit.components()).unwrap();
        assert_eq!(text(&fit), text(&saved));
        assert_eq!(fit.n_parameters(), 2 * 3);
        assert_close(&fit.appears()[1..], &[1.7e9 + 550.0, 1.7e9 + 150.0], 20.0);
        assert!(fit.objective_history().is_sorted_by(|a, b| *b >= a - 1e-9));
    }
}

#[test]
fn on_its_own_rows_a_model_starts_where_it_ended() {
    let (saved, (data, _)) = (known_kinds(), specimens(&SPECIMENS, 1));
    let builder = gaussians(ByGroup::new(AnyShape::default()), 1).start_from_densities(&saved);
    let fit = builder.max_iter(1).fit(&data).unwrap();
    assert_close(&[fit.log_likelihood()], &[saved.log_likelihood()], 1e-9);
}

#[test]
fn free_densities_move_to_the_new_rows() {
    let (data, _) = specimens(&SPECIMENS[2..], 3);
    let warm = gaussians(SigmoidOnsets, 1).start_from_densities(&known_kinds()).fit(&data).unwrap();
    let fresh = gaussians(SigmoidOnsets, 3).starts(4).fit(&data).unwrap();
    assert_close(&means(&warm).concat(), &means(&fresh).concat(), 1e-2);
}

#[test]
fn there_is_nothing_to_hold_without_a_model() {
    let builder = gaussians(SigmoidOnsets, 2).hold_densities();
    assert_refused(builder.fit(&clouds(&[0; 50], 1)), "start_from_densities");
}
