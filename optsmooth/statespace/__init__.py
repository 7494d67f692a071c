"""Linear Gaussian state-space models, named as by Durbin and Koopman. Nothing here is seasonal.

A ``model`` is built from blocks of states and variance components. ``filtering`` runs the filter
and smoother on it, and ``variances`` estimates those components. ``gram`` and ``information`` give
inner products of disturbances and of regressors. The loops are in ``kalman``, which steps its
matrices by ``quadrants``, in vector ``lanes``. ``tracking`` goes on from a known state, with
several ``histories`` of interventions.
"""
