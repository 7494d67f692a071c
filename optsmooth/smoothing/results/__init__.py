"""What a smoother's fit returns, and its words and plots."""
