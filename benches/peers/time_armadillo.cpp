// Prints the seconds that Armadillo takes for some EM iterations, and the log-likelihood after them.
// The arguments and the file are as in input.rs.

#include <armadillo>
#include <cstdio>
#include <string>

int main(int, char** arguments) {
    const arma::uword n = std::stoul(arguments[2]), d = std::stoul(arguments[3]);
    const arma::uword k = std::stoul(arguments[4]), iterations = std::stoul(arguments[5]);
    arma::vec values;
    values.load(arguments[1], arma::raw_binary);
    const arma::mat rows(values.memptr(), d, n), means(values.memptr() + n * d, d, k);
    arma::cube covariances(d, d, k);
    covariances.each_slice() = arma::eye(d, d);

    arma::gmm_full model;
    model.set_params(means, covariances, arma::rowvec(k, arma::fill::value(1.0 / k)));
    arma::wall_clock clock;
    clock.tic();
    if (!model.learn(rows, k, arma::eucl_dist, arma::keep_existing, 0, iterations, 1e-300, false)) {
        return 1;
    }
    const double seconds = clock.toc();
    std::printf("%.9f %.9f\n", seconds, model.sum_log_p(rows));
}
